import type { StitchError } from '../base/errors.ts'
import { type Block, prose } from './document.ts'

/** Findings are left to the report of the checks. */
export function failureReport(
  command: string,
  errors: readonly StitchError[],
  writeStatus: string | undefined,
): Block[] {
  const causes = errors.filter(({ code }) => code !== 'finding')
  return [
    { title: ['❌ ', { code: `oci-stitch ${command}` }, ' failed'] },
    ...(writeStatus ? [{ paragraph: { strong: writeStatus } }] : []),
    ...causes.flatMap(({ message, remedy }): Block[] => [
      { preformatted: message },
      ...(remedy ? [{ paragraph: prose(remedy) }] : []),
    ]),
  ]
}
