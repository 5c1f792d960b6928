import { parseDuration } from '../../base/units.ts'
import { everyPlatform, parsePlatform } from '../../oci/platform.ts'
import { parseImageLine } from '../../stores/image-line.ts'
import { annotationList } from '../annotations.ts'
import { groupMap } from '../group.ts'
import { list, oneOf, optional, toggle, value } from '../kinds.ts'
import type { Option } from '../option.ts'

const shaping = ['create', 'check', 'build'] as const

const platformsOrAll = list((item) => (item.toLowerCase() === 'all' ? everyPlatform : parsePlatform(item)))

/** What goes into an index. */
export const imageOptions = {
  images: {
    kind: list(parseImageLine),
    commands: ['create', 'check', 'inspect', 'copy', 'list'],
    placeholder: 'LOCATION',
    aliases: ['image'],
    description:
      'The sources: references, digests, `digests:DIR`, tag globs, platform templates, layouts or archives. Each is resolved once, and `create` flattens indexes at any depth.',
  },
  group: {
    kind: groupMap,
    commands: shaping,
    isForWholeStep: true,
    placeholder: 'YAML',
    description:
      "Several images in one step, as a YAML or JSON map from a name to that image's own inputs. The step's other inputs are the defaults. Nothing is written unless all pass.",
  },
  wait: {
    kind: optional(parseDuration),
    commands: shaping,
    placeholder: 'TIME',
    description:
      'How long to look for a source that is not in its registry yet, such as `10m`. For `build`, that is the base. A denial fails at once.',
  },
  annotations: {
    kind: annotationList,
    commands: shaping,
    placeholder: 'KEY=VALUE',
    aliases: ['annotation'],
    description:
      "Annotations, as `[LEVEL[,LEVEL]:]key=value`. A JSON object works too, and so does docker/metadata-action's `json` output.",
  },
  platforms: {
    kind: list(parsePlatform),
    kindIn: { build: platformsOrAll, resolve: platformsOrAll },
    commands: [...shaping, 'inspect', 'copy', 'resolve'],
    placeholder: 'OS/ARCH',
    aliases: ['platform'],
    description:
      'The result holds exactly these platforms: a missing one fails, and others are left out. When unset, a tag may not lose a platform that it has. `build` and `resolve` also take `all`, for those of the base.',
  },
  excludePlatforms: {
    kind: list(parsePlatform),
    commands: shaping,
    placeholder: 'OS/ARCH',
    aliases: ['exclude-platform'],
    description: 'Platforms to leave out, with their attestations.',
  },
  ignoreMissing: {
    kind: toggle,
    commands: ['create', 'check'],
    default: 'false',
    description:
      "A source that does not exist only warns. A template's platform is then waived. A denial or an outage still fails, and so does having no image at all.",
  },
  format: {
    kind: value(oneOf('auto', 'oci', 'docker')),
    commands: shaping,
    default: 'auto',
    placeholder: 'FORMAT',
    description:
      'The type of the index: `oci`, `docker` or `auto`. `auto` is a Docker list only when all images are Docker types and nothing is annotated.',
  },
  attestations: {
    kind: toggle,
    commands: shaping,
    default: 'true',
    description: "Keep BuildKit's attestations, the `unknown/unknown` entries.",
  },
  inheritLabels: {
    kind: toggle,
    commands: shaping,
    default: 'false',
    description: 'Make index annotations of the `org.opencontainers.image.*` labels on which all images agree.',
  },
} satisfies Record<string, Option>
