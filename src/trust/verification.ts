/** What the rest of the program loads, on demand, to verify sources. */

export { describeSources } from './image-trust.ts'
export { verifySource, verifySources } from './source-trust.ts'
export { verifierOf } from './verifier.ts'
export { trustViolations, unsignedAnnotations } from './violations.ts'
