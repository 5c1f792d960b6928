// The part of docker/metadata-action that the examples use, with its rules for prereleases and `latest`.
// See https://github.com/docker/metadata-action/blob/v6.2.0/src/meta.ts
import assert from 'node:assert/strict'
import * as core from '@actions/core'

const attributesOf = (line) => Object.fromEntries(line.split(',').map((pair) => pair.split('=')))

/** What one line of `tags` makes of a Git tag: `{name, isLatest}`. */
function applyRule({ type, pattern, event }, gitTag) {
  if (type === 'ref' && event === 'tag') return { name: gitTag, isLatest: true }
  assert.equal(type, 'semver', 'The stand-in for docker/metadata-action lacks this type of tag.')
  const [, version, major, minor, prerelease] = /^v?((\d+)\.(\d+)\.\d+(-.+)?)$/.exec(gitTag)
  if (prerelease) return { name: pattern === '{{raw}}' ? gitTag : version, isLatest: false }
  const values = { raw: gitTag, version, major, minor }
  return { name: pattern.replace(/\{\{(\w+)\}\}/g, (_, key) => values[key]), isLatest: true }
}

/** The output `json` for a run that a Git tag has started. */
export function metadataOf({ images, rules, flavor = '' }) {
  const { suffix = '', onlatest, latest = 'auto' } = attributesOf(flavor)
  const lines = rules.length > 0 ? rules : ['type=ref,event=tag']
  const results = lines.map((line) => applyRule(attributesOf(line), process.env.GITHUB_REF_NAME))
  const names = [...new Set(results.map(({ name }) => name + suffix))]
  const hasLatest = latest === 'auto' ? results[0].isLatest : latest === 'true'
  if (hasLatest) names.push(onlatest === 'true' ? `latest${suffix}` : 'latest')
  const labels = {
    'org.opencontainers.image.created': new Date().toISOString(),
    'org.opencontainers.image.licenses': '',
    'org.opencontainers.image.version': names[0],
  }
  const level = process.env.DOCKER_METADATA_ANNOTATIONS_LEVELS ?? 'manifest'
  return {
    tags: images.length > 0 ? images.flatMap((image) => names.map((name) => `${image}:${name}`)) : names,
    'tag-names': names,
    labels,
    annotations: Object.entries(labels).map(([key, value]) => `${level}:${key}=${value}`),
  }
}

export function metadataAction() {
  const json = metadataOf({
    images: core.getMultilineInput('images'),
    rules: core.getMultilineInput('tags'),
    flavor: core.getInput('flavor'),
  })
  const labels = Object.entries(json.labels).map((pair) => pair.join('='))
  core.setOutput('version', json['tag-names'][0])
  core.setOutput('tags', json.tags.join('\n'))
  core.setOutput('tag-names', json['tag-names'].join('\n'))
  core.setOutput('labels', labels.join('\n'))
  core.setOutput('json', json)
}
