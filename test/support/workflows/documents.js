import { readdirSync, readFileSync } from 'node:fs'
import { posix } from 'node:path'
import { fileURLToPath } from 'node:url'
import { marked } from 'marked'
import { parse } from 'yaml'

export const projectPath = (path) => fileURLToPath(new URL(`../../../${path}`, import.meta.url))
export const readText = (path) => readFileSync(projectPath(path), 'utf8')
export const readYaml = (path) => parse(readText(path))

/** How examples name the action and the reusable workflows. */
export const OWN_REPOSITORY = 'OWNER/oci-stitch'
export const OWN_ACTION = `${OWN_REPOSITORY}@v1`

const filesIn = (folder, pattern) =>
  readdirSync(projectPath(folder))
    .filter((name) => pattern.test(name))
    .map((name) => `${folder}/${name}`)
    .sort()

export const exampleFiles = () => ['workflows', 'workflows/recipes'].flatMap((folder) => filesIn(folder, /\.ya?ml$/))
export const SETUP_ACTION = '.github/actions/setup'
export const workflowFiles = () => [...filesIn('.github/workflows', /\.ya?ml$/), ...exampleFiles()]
export const reusableFiles = () => workflowFiles().filter((path) => readYaml(path).on.workflow_call)
export const pages = () =>
  ['.', 'docs', 'docs/reference', 'docs/internals']
    .flatMap((folder) => filesIn(folder, /\.md$/))
    .map((path) => posix.normalize(path))
export const taskPages = ['matrix', 'release', 'gate', 'sign', 'move', 'build', 'troubleshooting'].map(
  (name) => `docs/${name}.md`,
)

/** The tokens of one type in a Markdown text, at any depth. */
export function tokensIn(markdown, type) {
  const found = []
  marked.walkTokens(marked.lexer(markdown), (token) => void (token.type === type && found.push(token)))
  return found
}

/** The code blocks that are marked as YAML or look like a workflow, each as `{line, text}`. */
export function yamlBlocks(markdown) {
  let from = 0
  return tokensIn(markdown, 'code')
    .filter(({ lang, text }) => /^ya?ml\b/.test(lang ?? '') || (!lang && /^[\s-]*uses: /m.test(text)))
    .map(({ text }) => {
      from = markdown.indexOf(text.trim().split('\n')[0], markdown.indexOf('```', from))
      return { line: markdown.slice(0, from).split('\n').length, text }
    })
}

export const shellBlocks = (markdown) =>
  tokensIn(markdown, 'code').flatMap(({ lang, text }) => (lang === 'sh' ? text : []))
