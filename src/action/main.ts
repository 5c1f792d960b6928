import * as core from '@actions/core'
import { messageOf } from '../base/errors.ts'
import { exitWhenFlushed, onStop } from '../base/exit.ts'
import { decodeText } from '../base/text.ts'
import { sizeThreadPool } from '../base/thread-pool.ts'
import { errorTexts, type RunResult, run } from '../commands/run.ts'
import { toMarkdown } from '../report/markdown.ts'
import { redactOutputs, stepOutputs } from '../report/outputs.ts'
import { SafeText } from '../report/safe-text.ts'
import { actionInputs, refuseMisspelledInputs } from './inputs.ts'
import { ActionLog } from './log.ts'

/** GitHub drops a summary of more than 1 MiB whole. */
const largestSummary = 1_000_000

const safe = new SafeText()
const log = new ActionLog(safe)

async function writeSummary({ options, summary }: RunResult): Promise<void> {
  const isWanted = options?.summary ?? core.getInput('summary').toLowerCase() !== 'false'
  if (!isWanted || summary.length === 0 || !process.env.GITHUB_STEP_SUMMARY) return
  await core.summary
    .addRaw(toMarkdown(summary, safe.clean, largestSummary))
    .write()
    .catch((error: unknown) => log.warning(`The job summary could not be written: ${messageOf(error)}`))
}

/** A failure is reported too, so that no earlier "passed" stays. Trouble here never changes the verdict. */
async function writeComment({ options, summary, errors }: RunResult): Promise<void> {
  if (!options?.comment || summary.length === 0 || errors.some(({ code }) => code === 'cancelled')) return
  try {
    await (await import('./comment.ts')).keepComment(summary, options, safe.clean, log)
  } catch (error) {
    log.warning(`The pull-request comment could not be written: ${messageOf(error)}`)
  }
}

/** A secret is masked only where it is spelled as text, which it is not in UTF-16. */
function asText(stdout: string | Uint8Array): string {
  return typeof stdout === 'string' ? stdout : decodeText(stdout, 'The result').replace(/\r\n?/g, '\n')
}

const result = await run(core.getInput('command') || 'create', actionInputs, {
  env: process.env,
  cwd: process.cwd(),
  log,
  isRedirected: false,
  canComment: true,
  refuseUnknownInputs: () => refuseMisspelledInputs(process.env),
  onStop,
  sizeThreadPool,
  cacheLocation: async (options, runtime) =>
    (await import('./cache-location.ts')).actionsCacheLocation(options, runtime),
})
const { outputs = {}, stdout } = result
log.endGroup()
for (const [name, text] of stepOutputs(redactOutputs(outputs, safe.redact))) core.setOutput(name, text)
if (stdout?.length) log.info(asText(stdout))
for (const { title, text } of errorTexts(result)) log.error(text, title)
await writeSummary(result)
await writeComment(result)
log.finish(result.writeStatus)
await exitWhenFlushed(result.errors.length > 0 ? 1 : 0)
