export const commandDescriptions = {
  create: 'Combine images into one annotated index, and publish it',
  check: 'Check a published image, or the index that `create` would make of several',
  inspect: 'Show an image as a tree: platforms, sizes, attestations, signers',
  copy: 'Move images byte for byte between registries, layouts and archives',
  list: 'List the tags of a repository, the repositories of a registry, or the names in a file',
  upload: 'Push a file as a blob, and give back its descriptor',
  build: 'Put files or an app on a base image for each platform, then go on as `create`',
  resolve: 'Pin the images in Kubernetes YAML to digests, building `ko://` ones',
} as const

export type CommandName = keyof typeof commandDescriptions

export const commandNames = Object.keys(commandDescriptions) as CommandName[]
