import { refusal } from './answers.js'

const MIB = 1024 * 1024

/** Every quirk, at the value of a registry that follows the spec. Each is also an option of `startRegistry`. */
export const quirkDefaults = {
  referrers: true,
  /** Milliseconds by which reads of a tag lag a write over HTTP. */
  readLag: 0,
  /** true, or a RegExp of the tags that cannot move. */
  immutableTags: false,
  immutableAnswer: refusal(400, 'TAG_INVALID', 'the tag is immutable'),
  /** An immutable tag is refused even for the digest that it holds. */
  immutableRefusesSame: false,
  /** The first write of an immutable tag takes effect, yet is answered as refused. */
  immutableRefusesFirst: false,
  /** Manifest GETs allowed, counted down in `ratelimit-remaining`. */
  pullLimit: undefined,
  /** Every so-manieth request gets `throttleAnswer`. */
  throttleEvery: undefined,
  throttleAnswer: { status: 429, body: 'Too Many Requests' },
  /** A larger request body gets an HTML 413. */
  maxBody: Infinity,
  /** Refuses every write, as a proxy cache does. */
  readOnly: false,
  /** false: a push needs `createRepository` or a seed first. 'below': names below an existing one are free too. */
  createOnPush: true,
  /**
   * A manifest goes as soon as its last tag moves, whoever lists it. 'unless-put-before' (Gitea): a PUT by digest keeps
   * it. 'always' (zot): such a PUT counts only while no tag holds it, and a dropped index takes its images along.
   */
  dropsUntagged: undefined,
  /** Milliseconds by which `tags/list` lags a tag, a seeded one too. */
  listingLag: 0,
  /** Page links name this repository, as the one behind a virtual repository. */
  linkedRepository: undefined,
  /** A referrer is listed with the size of its whole artifact. */
  wrongReferrerSizes: false,
  /** `/v2/` answers 200 with its challenge, and the catalog depends on the login. */
  openPing: false,
  /** A token that may only pull is refused for a repository that does not exist yet. */
  refusePullOfAbsent: false,
  /** A wrong password gets an anonymous token, unless no scope is asked for. */
  anonymousOnWrongPassword: false,
  /** An anonymous HEAD of a blob gets 401. */
  refuseBlobHead: false,
  /** false: blobs can be looked for and pushed, and not downloaded. */
  blobDownloads: true,
  /** Every request gets GHCR's 403 until this time. */
  rateLimitedUntil: 0,
  /** Milliseconds between a blob's last byte and the answer. */
  commitDelay: 0,
  /** Only the first `scope` of a token request counts. */
  firstScopeOnly: false,

  /** A repository that does not exist answers 403 to those who may not push to it. */
  hideAbsentRepository: false,
  absentManifestStatus: 404,
  /** An absent tag `sha256-HEX` is answered with the manifest of that digest. */
  readsTagAsDigest: false,
  absentBlobHeadStatus: 404,
  /** Methods whose manifest answers lack `Docker-Content-Digest`. */
  omitDigestOn: [],
  /** A manifest's HEAD and GET disagree on `Content-Length`. */
  wrongHeadLength: false,
  /** `(repository, reference) => boolean`: a policy refuses to serve this manifest. */
  blockedByPolicy: () => false,
  /** Whether blob downloads honour `Range`. */
  ranges: true,

  mounts: true,
  /** A mount from a repository that does not exist gets 401. */
  mountNeedsRepository: false,
  /** A POST with `digest` stores the blob, instead of opening an upload. */
  singlePost: false,
  /** false: an upload may carry data in one request only. */
  chunkedUploads: true,
  /** Data must come by PATCH, not with the closing PUT. */
  requirePatch: false,
  minChunk: 0,
  /** Whether `minChunk` is told in `OCI-Chunk-Min-Length`. */
  announceMinChunk: true,
  maxChunk: Infinity,
  maxBlob: Infinity,
  patchStatus: 202,
  /** `Range` never tells of more than the first chunk. */
  staleRange: false,
  /** Upload status lacks `Location`, and its `bytes=0-N` ends one past the last byte. */
  offByOneStatus: false,

  /** Replaces the answer to any invalid manifest. */
  invalidManifestAnswer: undefined,
  requireMediaType: false,
  requireSubject: false,
  requireEntryPlatform: false,
  refuseMixedIndex: false,
  refuseNestedIndex: false,
  refusedArtifactTypes: [],
  maxReferences: Infinity,
  /** The first PUT of an index misses the children that were just pushed. */
  childrenLag: false,

  maxPageSize: Infinity,
  /** The answer of the referrers route where there is no such API. */
  noReferrersAnswer: { status: 404, body: '404 page not found\n' },
  /** The referrers route redirects to a web site, which answers 429. */
  redirectReferrers: false,
  referrersNeedSubject: false,
  /** `OCI-Subject` is sent although there is no referrers API. */
  falseSubjectHeader: false,
}

/**
 * What hosted registries are reported to do. Quirks that depend on a setting (`immutableTags`, `readOnly`,
 * `blockedByPolicy`), or that exclude the usual behaviour (`redirectReferrers`, `falseSubjectHeader`, `firstScopeOnly`,
 * `refusedArtifactTypes`, `immutableRefusesFirst`), are left for a test to switch on.
 */
export const profiles = {
  'docker-hub': {
    auth: 'bearer',
    redirectBlobs: true,
    readLag: 300,
    pullLimit: 200,
    throttleEvery: 40,
    immutableAnswer: refusal(403, 'DENIED', 'requested access to the resource is denied: the tag is immutable'),
    immutableRefusesSame: true,
  },
  ghcr: {
    auth: 'bearer',
    redirectBlobs: true,
    referrers: false,
    noReferrersAnswer: refusal(404, 'MANIFEST_UNKNOWN'),
    maxChunk: 4 * MIB,
    maxBlob: 10e9,
    throttleEvery: 25,
    throttleAnswer: refusal(429, 'TOOMANYREQUESTS', 'retry-after: 1.16ms, allowed: 2000/minute'),
    readLag: 300,
    absentBlobHeadStatus: 403,
    hideAbsentRepository: true,
  },
  ecr: {
    auth: 'basic',
    redirectBlobs: true,
    mounts: false,
    createOnPush: false,
    invalidManifestAnswer: refusal(405, 'UNSUPPORTED', "Invalid parameter at 'ImageManifest': 'Invalid JSON syntax'"),
    requireMediaType: true,
    minChunk: 5 * MIB,
    announceMinChunk: false,
    maxBlob: 52_000 * MIB,
    patchStatus: 201,
    staleRange: true,
    omitDigestOn: ['GET'],
    immutableRefusesSame: true,
    maxPageSize: 1000,
  },
  'artifact-registry': { auth: 'bearer', chunkedUploads: false, createOnPush: 'below' },
  quay: {
    auth: 'bearer',
    singlePost: true,
    listingLag: 120_000,
    refusePullOfAbsent: true,
    offByOneStatus: true,
    referrersNeedSubject: true,
    refuseMixedIndex: true,
    refuseNestedIndex: true,
    requireEntryPlatform: true,
  },
  harbor: {
    auth: 'bearer',
    mountNeedsRepository: true,
    immutableAnswer: refusal(412, 'PRECONDITION', 'the tag is configured as immutable'),
    immutableRefusesSame: true,
    wrongHeadLength: true,
    wrongReferrerSizes: true,
    anonymousOnWrongPassword: true,
  },
  gitlab: { auth: 'bearer', referrers: false, requireSubject: true, maxReferences: 200, readsTagAsDigest: true },
  artifactory: {
    auth: 'bearer',
    absentManifestStatus: 403,
    omitDigestOn: ['HEAD'],
    immutableAnswer: refusal(403, 'DENIED', 'no permission to overwrite the manifest'),
    immutableRefusesSame: true,
    requirePatch: true,
    linkedRepository: 'docker-local/app',
  },
  nexus: {
    auth: 'basic',
    referrers: false,
    mounts: false,
    childrenLag: true,
    immutableAnswer: refusal(400, 'UNSUPPORTED', 'Repository does not allow updating assets: docker-hosted'),
  },
  azure: {
    auth: 'bearer',
    redirectBlobs: true,
    immutableAnswer: refusal(
      405,
      'REGISTRY_DISALLOWED_OPERATION',
      'The operation is disallowed on this registry, repository or image.',
    ),
    immutableRefusesSame: true,
  },
  'ecr-public': { auth: 'bearer', anonymousPull: true, redirectBlobs: true, refuseBlobHead: true },
  gitea: { auth: 'bearer', referrers: false, refuseNestedIndex: true, dropsUntagged: 'unless-put-before' },
  zot: { auth: 'basic', anonymousPull: true, openPing: true, dropsUntagged: 'always' },
  'capping-proxy': { referrers: false, maxBody: 100e6 },
}

/** The values of the `profile` option. */
export const profileNames = Object.keys(profiles)
