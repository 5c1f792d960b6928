# Judges a published image, or the index that several images would make, and writes to no registry.
# See docs/workflows.md.
name: Check a multi-arch image

on:
  workflow_call:
    inputs:
      artifacts:
        description: A pattern of this run's artifacts that hold digest files or image tarballs, such as `image-*`.
        type: string
      require-success:
        description: The caller's `toJSON(needs.*.result)`. The check fails unless each of those jobs succeeded.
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
        description: Tags that the index is meant for. They are only read, to check what they would lose.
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
      fill-from:
        description: Where to find content that a sparse source lacks.
        type: string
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
      passed:
        description: Whether the rules found no error.
        value: ${{ jobs.check.outputs.passed }}
      findings:
        description: A JSON array of what the rules found.
        value: ${{ jobs.check.outputs.findings }}
      digest:
        description: The digest of the index.
        value: ${{ jobs.check.outputs.digest }}
      descriptor:
        description: Its descriptor, as one line of JSON.
        value: ${{ jobs.check.outputs.descriptor }}
      platforms:
        description: Its platforms, separated by commas.
        value: ${{ jobs.check.outputs.platforms }}
      manifests:
        description: A JSON array of `{platform, digest, size, reference}`.
        value: ${{ jobs.check.outputs.manifests }}

# No `permissions`: the caller's are inherited, and asking for one that it lacks would fail its whole run.
jobs:
  # Branch rules name this job, so its name never changes.
  check:
    runs-on: ${{ (startsWith(inputs.runs-on, '[') || startsWith(inputs.runs-on, '{')) && fromJSON(inputs.runs-on) || inputs.runs-on }}
    timeout-minutes: ${{ inputs.timeout-minutes }}
    outputs:
      passed: ${{ steps.index.outputs.passed }}
      findings: ${{ steps.index.outputs.findings }}
      digest: ${{ steps.index.outputs.digest }}
      descriptor: ${{ steps.index.outputs.descriptor }}
      platforms: ${{ steps.index.outputs.platforms }}
      manifests: ${{ steps.index.outputs.manifests }}
    steps:
      - name: Require the earlier jobs to have succeeded
        if: inputs.require-success != ''
        shell: bash
        env:
          RESULTS: ${{ join(fromJSON(inputs.require-success || '[]'), ' ') }}
        run: |
          if [ -z "$RESULTS" ]; then
            echo '::error::require-success names no job. Give the calling job its needs, and pass toJSON(needs.*.result).'
            exit 1
          fi
          if ! [[ "$RESULTS" =~ ^success( success)*$ ]]; then
            echo '::error::A job that this check needs failed, was cancelled or was skipped. Fix that job, and run it again.'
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
      - name: Check
        id: index
        uses: $/.
        with:
          command: check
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
          fill-from: ${{ inputs.fill-from }}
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
          timeout: ${{ inputs.timeout }}
          retries: ${{ inputs.retries }}
          cache: ${{ inputs.cache }}
          summary: ${{ inputs.summary }}
          registry-auth: ${{ secrets.registry-auth }}
          github-token: ${{ secrets.github-token || github.token }}
