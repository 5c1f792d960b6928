import { parseSelector } from '../../kubernetes/selector.ts'
import { commandLine, list, oneOf, optional, text } from '../kinds.ts'
import type { Option } from '../option.ts'

/** What `build` makes an image of, and what `resolve` reads and writes. */
export const buildingOptions = {
  base: {
    kind: text,
    commands: ['build', 'resolve'],
    placeholder: 'LOCATION',
    description:
      'The image to build on, or `scratch`. By default an `app` gets the base that its own settings name, and `files` without an app go on `scratch`.',
  },
  entrypoint: {
    kind: commandLine,
    commands: ['build'],
    placeholder: 'WORD',
    description:
      'The program that the image starts, then its arguments: one a line, or a JSON array. If it is among the added files, it is made executable and checked against its platform. Otherwise it is looked for in the base.',
  },
  config: {
    kind: list(String, 'lines'),
    commands: ['build'],
    placeholder: 'LINE',
    description:
      "Dockerfile lines for the image's config: `USER`, `ENV`, `WORKDIR`, `EXPOSE`, `LABEL` and `CMD`. Write one a line: commas do not separate them.",
  },
  app: {
    kind: text,
    commands: ['build'],
    placeholder: 'APP',
    description: 'A Go program as `ko://IMPORT/PATH`, or the folder of a Node.js app with its `package.json`.',
  },
  naming: {
    kind: optional(oneOf('md5', 'base', 'import-path', 'bare')),
    commands: ['build', 'resolve'],
    placeholder: 'SCHEME',
    description:
      "How an app's repository is named below `repository` or `KO_DOCKER_REPO`: `md5`, `base`, `import-path` or `bare`. By default `md5` for Go, and the package's name for Node.js. If `naming` is unset, `build` pushes to `repository` itself and adds no name.",
  },
  yaml: {
    kind: list(String),
    commands: ['resolve'],
    placeholder: 'PATH',
    aliases: ['f', 'filename'],
    description:
      'Kubernetes YAML or JSON: files, folders or patterns. On the command line `-`, or none at all, is standard input.',
  },
  selector: {
    kind: optional(parseSelector),
    commands: ['resolve'],
    placeholder: 'SELECTOR',
    aliases: ['l'],
    description: "Keep only the documents whose labels match, in kubectl's syntax, such as `app=web,tier!=db`.",
  },
  output: {
    kind: text,
    commands: ['resolve'],
    placeholder: 'FILE',
    aliases: ['o'],
    description: 'The file for the pinned YAML. By default it goes to standard output, which in the action is the log.',
  },
} satisfies Record<string, Option>
