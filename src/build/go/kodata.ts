import { stat } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { StitchError } from '../../base/errors.ts'
import { isWithin } from '../../base/fs.ts'
import { itemOf, realPathOf, walk } from '../host-files.ts'
import { LayerTree } from '../layer-tree.ts'

export const kodataPlace = '/var/run/ko'

/** The folder `kodata` beside a package. As in ko, a link becomes what it leads to, and may not lead out. */
export async function kodataOf(packageFolder: string): Promise<LayerTree> {
  const tree = new LayerTree()
  const root = await realPathOf(join(packageFolder, 'kodata'))
  tree.add(kodataPlace, { kind: 'folder', origin: 'kodata' })
  if (root && (await stat(root)).isDirectory()) await addFollowingLinks(tree, root, root, kodataPlace, [])
  return tree
}

/** `trail` holds the folders of the links that led here. */
async function addFollowingLinks(
  tree: LayerTree,
  root: string,
  folder: string,
  place: string,
  trail: readonly string[],
): Promise<void> {
  for await (const [name, found] of walk(folder, () => 'take')) {
    const path = `${place}/${name}`
    if (found.kind !== 'link') {
      tree.add(path, found)
      continue
    }
    const refuse = (problem: string): StitchError =>
      new StitchError('invalid', `The link ${found.origin} ${problem}.`, {
        remedy: 'Put a copy of the file into kodata, or remove the link.',
      })
    const real = await realPathOf(found.origin)
    if (!real) throw refuse('leads nowhere')
    if (!isWithin(root, real)) throw refuse(`leads out of kodata, to ${real}`)
    const longer = [...trail, dirname(found.origin)]
    if (longer.some((passed) => isWithin(real, passed))) throw refuse('leads in a circle')
    const item = await itemOf(real, await stat(real))
    tree.add(path, item)
    if (item.kind === 'folder') await addFollowingLinks(tree, root, real, path, longer)
  }
}
