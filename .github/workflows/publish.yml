# Checks per-architecture images and publishes them as one multi-arch tag. See docs/workflows.md.
name: Publish a multi-arch image

on:
  workflow_call:
    inputs:
      artifacts:
        description: A pattern of this run's artifacts that hold digest files or image tarballs, such as `image-*`.
        type: string
      attest:
        description: Attest the index's provenance with actions/attest, and push that to the first repository.
        type: boolean
        default: false
      environment:
        description: The environment whose protection rules the job must pass.
        type: string
      checkout:
        description: Check out the caller's repository, for inputs that name its files.
        type: boolean
        default: false
      runs-on:
        description: 'A runner label, or JSON such as `["self-hosted", "linux"]` or `{"group": "release"}`.'
        type: string
        default: ubuntu-latest
      timeout-minutes:
        description: How long the job may take.
        type: number
        default: 60

      # The rest go to the action, where an empty value means the default.
      images:
        description: The sources, one a line. They add to `artifacts`.
        type: string
      repository:
        description: The repository that bare tags, digests and digest files mean.
        type: string
      tags:
        description: Bare tags in `repository`, or full references on any number of registries.
        type: string
      platforms:
        description: The platforms that must be there, such as `linux/amd64, linux/arm64`.
        type: string
      exclude-platforms:
        description: Platforms to leave out.
        type: string
      annotations:
        description: "`[LEVEL:]key=value` lines, or docker/metadata-action's `json` output."
        type: string
      inherit-labels:
        description: Make annotations of the OCI labels on which all images agree.
        type: boolean
        default: false
      attestations:
        description: Keep BuildKit's attestations.
        type: boolean
        default: true
      format:
        description: "`auto`, `oci` or `docker`."
        type: string
      ignore-missing:
        description: A source that does not exist only warns.
        type: boolean
        default: false
      spec:
        description: A manifest-tool YAML file. Needs `checkout`.
        type: string
      append:
        description: Start from what the first tag holds.
        type: boolean
        default: false
      push-by-digest:
        description: Publish with no tag.
        type: boolean
        default: false
      platform-tags:
        description: Also tag each image, such as `{tag}-{arch}{-variant}`.
        type: string
      immutable-tags:
        description: Patterns of tags that may never move, such as `*.*.*`.
        type: string
      referrers:
        description: Take along the signatures, SBOMs and attestations of whatever is copied.
        type: boolean
        default: true
      fill-from:
        description: Where to find content that a sparse source lacks.
        type: string
      join:
        description: A key that the jobs of a matrix share. With no sources, publish the complete set or fail.
        type: string
      join-repository:
        description: Where the jobs of a `join` leave their images.
        type: string
      join-wait:
        description: How long a `join` keeps looking for the other jobs.
        type: string
      dry-run:
        description: Check and report, but write nothing.
        type: boolean
        default: false
      verify:
        description: Run every rule of `check` before a tag moves.
        type: boolean
        default: true
      baseline:
        description: The image to compare with, such as the last release.
        type: string
      require-annotations:
        description: Annotations that the index must have, as `key` or `key=value`.
        type: string
      require-attestations:
        description: "`provenance`, `sbom` or a predicate type, for every image."
        type: string
      require-programs:
        description: Programs that every image must have and be able to start, such as `ffmpeg`.
        type: string
      max-size:
        description: The largest compressed size of an image, such as `250MB`.
        type: string
      max-growth:
        description: How much an image may outgrow `baseline`, such as `10%`.
        type: string
      signers:
        description: Who must have signed the sources. A key file needs `checkout`.
        type: string
      trusted-root:
        description: A Sigstore trusted_root.json. Needs `checkout`.
        type: string
      rules:
        description: "`RULE=error`, `RULE=warning` or `RULE=off`."
        type: string
      comment:
        description: Keep one pull-request comment up to date.
        type: boolean
        default: false
      comment-key:
        description: Tells this comment from those of other checks.
        type: string
      plain-http:
        description: Hosts to speak to without TLS.
        type: string
      concurrency:
        description: Requests at once for each host.
        type: string
      chunk-size:
        description: Upload in chunks of this size.
        type: string
      timeout:
        description: How long one request may make no progress.
        type: string
      retries:
        description: How often one request is tried again.
        type: string
      cache:
        description: Keep manifests, configs and layer scans between runs.
        type: boolean
        default: false
      summary:
        description: Write the job summary.
        type: boolean
        default: true
    secrets:
      registry-auth:
        description: A YAML list of `{registry, username, password}`. ghcr.io needs none.
        required: false
      github-token:
        description: For ghcr.io and pull-request comments, in place of the job's token.
        required: false
    outputs:
      digest:
        description: The digest of the index.
        value: ${{ jobs.publish.outputs.digest }}
      descriptor:
        description: Its descriptor, as one line of JSON.
        value: ${{ jobs.publish.outputs.descriptor }}
      repository:
        description: The first target.
        value: ${{ jobs.publish.outputs.repository }}
      reference:
        description: "`repository@digest`."
        value: ${{ jobs.publish.outputs.reference }}
      tags:
        description: Every tag that holds the index, one a line.
        value: ${{ jobs.publish.outputs.tags }}
      platforms:
        description: Its platforms, separated by commas.
        value: ${{ jobs.publish.outputs.platforms }}
      manifests:
        description: A JSON array of `{platform, digest, size, reference}`.
        value: ${{ jobs.publish.outputs.manifests }}
      index:
        description: The index's JSON.
        value: ${{ jobs.publish.outputs.index }}
      published:
        description: "`false` on a dry run, and in a `join` that is still incomplete."
        value: ${{ jobs.publish.outputs.published }}
      changed:
        description: Whether any tag moved, or would.
        value: ${{ jobs.publish.outputs.changed }}
      previous:
        description: A JSON object from each tag to the digest that it held before.
        value: ${{ jobs.publish.outputs.previous }}
      passed:
        description: Whether the rules found no error.
        value: ${{ jobs.publish.outputs.passed }}
      findings:
        description: A JSON array of what the rules found.
        value: ${{ jobs.publish.outputs.findings }}
      attestation-url:
        description: The page of the attestation, with `attest`.
        value: ${{ jobs.publish.outputs.attestation-url }}

# No `permissions`: the caller's are inherited, and asking for one that it lacks would fail its whole run.
jobs:
  publish:
    runs-on: ${{ (startsWith(inputs.runs-on, '[') || startsWith(inputs.runs-on, '{')) && fromJSON(inputs.runs-on) || inputs.runs-on }}
    timeout-minutes: ${{ inputs.timeout-minutes }}
    environment: ${{ inputs.environment }}
    outputs:
      digest: ${{ steps.index.outputs.digest }}
      descriptor: ${{ steps.index.outputs.descriptor }}
      repository: ${{ steps.index.outputs.repository }}
      reference: ${{ steps.index.outputs.reference }}
      tags: ${{ steps.index.outputs.tags }}
      platforms: ${{ steps.index.outputs.platforms }}
      manifests: ${{ steps.index.outputs.manifests }}
      index: ${{ steps.index.outputs.index }}
      published: ${{ steps.index.outputs.published }}
      changed: ${{ steps.index.outputs.changed }}
      previous: ${{ steps.index.outputs.previous }}
      passed: ${{ steps.index.outputs.passed }}
      findings: ${{ steps.index.outputs.findings }}
      attestation-url: ${{ steps.attest.outputs.attestation-url }}
    env:
      # A step's `if` cannot read secrets.
      HAS_REGISTRY_AUTH: ${{ secrets.registry-auth != '' }}
    steps:
      - name: Make sure that the job can attest, before any tag moves
        if: inputs.attest && !inputs.dry-run
        shell: bash
        run: |
          if [ -z "${ACTIONS_ID_TOKEN_REQUEST_URL:-}" ]; then
            echo '::error::attest is set, and the job cannot sign. Give the calling job the permissions id-token, attestations and artifact-metadata, each as write. Nothing was pushed.'
            exit 1
          fi

      - name: Check out the caller
        if: inputs.checkout
        uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false

      # Not merged, so that files of one name cannot replace each other. Unlike the workspace, this folder starts empty.
      - name: Download the artifacts
        if: inputs.artifacts != ''
        uses: actions/download-artifact@3e5f45b2cfb9172054b4087a40e8e0b5a5461e7c # v8.0.1
        with:
          pattern: ${{ inputs.artifacts }}
          path: ${{ runner.temp }}/artifacts

      - name: Require an artifact
        if: inputs.artifacts != '' && !inputs.ignore-missing
        shell: bash
        run: |
          if [ ! -d "$RUNNER_TEMP/artifacts" ]; then
            echo '::error::No artifact of this run matches the input artifacts. Check its pattern, and that the calling job needs the jobs that upload them.'
            exit 1
          fi

      # `$/.` is this repository's action, at the commit of this file.
      - name: Publish
        id: index
        uses: $/.
        with:
          images: |
            ${{ inputs.images }}
            ${{ inputs.artifacts != '' && format('{0}/artifacts/**', runner.temp) || '' }}
          repository: ${{ inputs.repository }}
          tags: ${{ inputs.tags }}
          platforms: ${{ inputs.platforms }}
          exclude-platforms: ${{ inputs.exclude-platforms }}
          annotations: ${{ inputs.annotations }}
          inherit-labels: ${{ inputs.inherit-labels }}
          attestations: ${{ inputs.attestations }}
          format: ${{ inputs.format }}
          ignore-missing: ${{ inputs.ignore-missing }}
          spec: ${{ inputs.spec }}
          append: ${{ inputs.append }}
          push-by-digest: ${{ inputs.push-by-digest }}
          platform-tags: ${{ inputs.platform-tags }}
          immutable-tags: ${{ inputs.immutable-tags }}
          referrers: ${{ inputs.referrers }}
          fill-from: ${{ inputs.fill-from }}
          join: ${{ inputs.join }}
          join-repository: ${{ inputs.join-repository }}
          join-wait: ${{ inputs.join-wait }}
          dry-run: ${{ inputs.dry-run }}
          verify: ${{ inputs.verify }}
          baseline: ${{ inputs.baseline }}
          require-annotations: ${{ inputs.require-annotations }}
          require-attestations: ${{ inputs.require-attestations }}
          require-programs: ${{ inputs.require-programs }}
          max-size: ${{ inputs.max-size }}
          max-growth: ${{ inputs.max-growth }}
          signers: ${{ inputs.signers }}
          trusted-root: ${{ inputs.trusted-root }}
          rules: ${{ inputs.rules }}
          comment: ${{ inputs.comment }}
          comment-key: ${{ inputs.comment-key }}
          plain-http: ${{ inputs.plain-http }}
          concurrency: ${{ inputs.concurrency }}
          chunk-size: ${{ inputs.chunk-size }}
          timeout: ${{ inputs.timeout }}
          retries: ${{ inputs.retries }}
          cache: ${{ inputs.cache }}
          summary: ${{ inputs.summary }}
          registry-auth: ${{ secrets.registry-auth }}
          github-token: ${{ secrets.github-token || github.token }}

      # actions/attest reads credentials only from Docker's config. As in the action, registry-auth wins over the token.
      - name: Log in to ghcr.io, to attest
        if: inputs.attest && steps.index.outputs.published == 'true' && startsWith(steps.index.outputs.repository, 'ghcr.io/')
        uses: docker/login-action@dbcb813823bdd20940b903addbd779551569679f # v4.6.0
        with:
          registry: ghcr.io
          username: ${{ github.actor }}
          password: ${{ secrets.github-token || github.token }}

      - name: Log in with registry-auth, to attest
        if: inputs.attest && steps.index.outputs.published == 'true' && env.HAS_REGISTRY_AUTH == 'true'
        uses: docker/login-action@dbcb813823bdd20940b903addbd779551569679f # v4.6.0
        with:
          registry-auth: ${{ secrets.registry-auth }}

      - name: Attest
        id: attest
        if: inputs.attest && steps.index.outputs.published == 'true'
        uses: actions/attest@1e69f48acb82d1966a394da916b4c1698aa569d6 # v4.2.2
        with:
          subject-name: ${{ steps.index.outputs.repository }}
          subject-digest: ${{ steps.index.outputs.digest }}
          push-to-registry: true
