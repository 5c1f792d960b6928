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
    helpIn: {
      list: {
        description:
          'What to list: `host/repository` for its tags, `HOST/` for its repositories, or a layout or archive for the names in it.',
      },
    },
    aliases: ['image'],
    description:
      'The source images: references, digests, a folder of digest files (`digests:DIR`), tag patterns (`app:1.4-*`), templates (`app:1.4-{arch}`), OCI layouts or archives. Each is looked up once. If a source is itself an index, `create` takes the images in it, however deeply they are nested.',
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
      'How long to wait for a source that is not in its registry yet, such as `10m`. `build` waits for its base image. If the registry denies access, the run fails at once.',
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
    helpIn: {
      inspect: { description: 'Show only the images for these platforms.' },
      resolve: { description: "The platforms of the cluster's nodes, which the images must run on and are built for." },
    },
    aliases: ['platform'],
    description:
      'The platforms that the result must have: the run fails if one is missing, and any others are left out. When unset, the run fails if a tag would lose a platform that it has now. `build` and `resolve` also take `all`, for every platform of the base image.',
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
      'Warn about a source that does not exist, instead of failing. A platform in `platforms` is still required, unless the missing source came from an `{arch}` template. The run still fails if a registry denies access or is down, or if no image is left.',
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
    description:
      'Copy the `org.opencontainers.image.*` labels that are the same in all images to the index, as annotations.',
  },
} satisfies Record<string, Option>
