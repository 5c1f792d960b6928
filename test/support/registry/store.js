import { fallbackTag, requiredBlobs, walk, withReferrer } from '../images/content.js'

/** What a registry holds, by repository. Nothing here validates: that is the routes' job. */
export class Store {
  repositories = new Map()

  createRepository(name) {
    if (!this.repositories.has(name)) {
      this.repositories.set(name, { blobs: new Map(), manifests: new Map(), tags: new Map(), byDigest: new Set() })
    }
    return this.repositories.get(name)
  }

  blob(repository, digest) {
    return this.repositories.get(repository)?.blobs.get(digest)
  }

  putBlob(repository, digest, bytes) {
    this.createRepository(repository).blobs.set(digest, bytes)
  }

  /** With `asOf`, tags read as they are visible at that time, rather than as last written. */
  manifest(repository, reference, asOf = Infinity) {
    const held = this.repositories.get(repository)
    const write = held?.tags.get(reference)?.findLast(({ visibleAt }) => visibleAt <= asOf)
    return held?.manifests.get(write?.digest ?? reference)
  }

  manifests(repository) {
    return [...(this.repositories.get(repository)?.manifests.values() ?? [])]
  }

  putManifest(repository, manifest) {
    this.createRepository(repository).manifests.set(manifest.digest, manifest)
  }

  tag(repository, tag, digest, visibleAt = 0) {
    const { tags } = this.createRepository(repository)
    tags.set(tag, [...(tags.get(tag) ?? []), { digest, visibleAt, at: Date.now() }])
  }

  tags(repository, asOf) {
    const names = [...(this.repositories.get(repository)?.tags.keys() ?? [])]
    return names.filter((tag) => this.manifest(repository, tag, asOf)).sort()
  }

  /** The tags that were first written by this time. */
  tagsListed(repository, asOf, lag) {
    return this.tags(repository, asOf).filter(
      (tag) => this.repositories.get(repository).tags.get(tag)[0].at <= asOf - lag,
    )
  }

  isTagged(repository, digest) {
    return this.tags(repository).some((tag) => this.manifest(repository, tag).digest === digest)
  }

  /** After a tag has moved away from this manifest. See `dropsUntagged` in profiles.js. */
  dropUntagged(repository, { digest, json, bytes }, when) {
    const { manifests, byDigest } = this.repositories.get(repository)
    if (this.isTagged(repository, digest) || (when !== 'always' && byDigest.has(digest))) return
    manifests.delete(digest)
    if (when !== 'always') return
    this.putBlob(repository, digest, bytes)
    const listed = new Set(
      this.manifests(repository).flatMap((each) => each.json.manifests?.map((entry) => entry.digest) ?? []),
    )
    for (const entry of json.manifests ?? []) {
      if (manifests.has(entry.digest) && !listed.has(entry.digest))
        this.dropUntagged(repository, manifests.get(entry.digest), when)
    }
  }

  deleteBlob(repository, digest) {
    return this.repositories.get(repository)?.blobs.delete(digest) ?? false
  }

  /** By tag, only the tag goes; by digest, the manifest and its tags. */
  deleteManifest(repository, reference) {
    const held = this.repositories.get(repository)
    if (!held) return false
    for (const [tag, writes] of held.tags) if (writes.at(-1).digest === reference) held.tags.delete(tag)
    return held.tags.delete(reference) || held.manifests.delete(reference)
  }

  seed(repository, content, tags, keepFallbackTags) {
    for (const each of walk(content)) {
      const { digest, bytes, json } = each
      for (const blob of each.blobs) this.putBlob(repository, blob.digest, blob.bytes)
      this.putManifest(repository, { digest, mediaType: each.descriptor.mediaType, bytes, json })
      if (each !== content || tags.length === 0) this.repositories.get(repository).byDigest.add(digest)
      if (keepFallbackTags && json?.subject) {
        const tag = fallbackTag(json.subject.digest)
        this.seed(repository, withReferrer(this.manifest(repository, tag)?.json, each), [tag])
      }
    }
    for (const tag of tags) this.tag(repository, tag, content.digest)
  }

  /** The digests absent below a manifest; the reference itself if that is absent. */
  missingBelow(repository, reference) {
    const manifest = this.manifest(repository, reference)
    if (!manifest) return [reference]
    const blobs = requiredBlobs(manifest.json).map(({ digest }) => digest)
    const below = (manifest.json.manifests ?? []).flatMap(({ digest }) => this.missingBelow(repository, digest))
    return [...new Set([...blobs.filter((digest) => !this.blob(repository, digest)), ...below])]
  }

  /** Drops the manifests that no tag leads to, as Quay does after an hour. */
  collectGarbage(repository) {
    const all = this.manifests(repository)
    const kept = new Set(this.tags(repository).map((tag) => this.manifest(repository, tag)))
    for (const { digest, json } of kept) {
      const children = new Set(json.manifests?.map((entry) => entry.digest))
      for (const each of all) if (children.has(each.digest) || each.json.subject?.digest === digest) kept.add(each)
    }
    for (const each of all) if (!kept.has(each)) this.deleteManifest(repository, each.digest)
  }
}
