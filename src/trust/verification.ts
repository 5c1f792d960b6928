/** What the rest of the program loads, on demand, to verify sources. */
export { assess, assessTaken } from './assess.ts'
export { examinerOf } from './examiner.ts'
export { objectionsTo, unsignedAnnotations } from './objections.ts'
