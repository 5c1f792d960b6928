# Judges a published image, or the index that several images would make, and writes to no registry.
# See docs/reference/workflows.md.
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
      registry-identities:
        description: A YAML list of OIDC logins, each with a `type` of aws-ecr, gcp-wif, dockerhub or azure-acr.
        type: string
      checkout:
        description: Check out the caller's repository, for inputs that name its files.
        type: boolean
        default: false
      runs-on:
        description: 'A runner label, or JSON such as `["linux", "arm64"]` or `{"group": "release"}`.'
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
      group:
        description: Several images, as a YAML map from a name to that image's own inputs.
        type: string
      wait:
        description: How long to look for a source that is not in its registry yet, such as `10m`.
        type: string
      repository:
        description: The repositories that bare tags go to. Bare digests and digest files are in the first.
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
      forward-only:
        description: Patterns of tags that never go back to an earlier version, such as `*`.
        type: string
      fill-from:
        description: Where to find content that a sparse source lacks.
        type: string
      compression:
        description: How to compress the layers of `docker save` tarballs, such as `gzip:2` or `zstd`.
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
      smoke-test:
        description: Start each image as it is, and watch it. The workflow sets up QEMU for it.
        type: boolean
        default: false
      smoke-commands:
        description: Commands that must exit with 0 in every image, one a line, as the words after the image in `docker run`.
        type: string
      smoke-time:
        description: How long `smoke-test` watches an image. The default is `10s`.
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
      REGISTRY_AUTH:
        description: The same, under a name that a stored secret can have.
        required: false
      github-token:
        description: For ghcr.io and pull-request comments, in place of the job's token.
        required: false
    outputs:
      passed:
        description: Whether the rules found no error.
        value: ${{ jobs.check.outputs.passed }}
      held-back:
        description: The tags that `forward-only` leaves as they are, one a line.
        value: ${{ jobs.check.outputs.held-back }}
      results:
        description: With `group`, a JSON object from each name to the outputs of that image.
        value: ${{ jobs.check.outputs.results }}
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
      held-back: ${{ steps.index.outputs.held-back }}
      results: ${{ steps.index.outputs.results }}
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

      # `$/` is this repository, at the commit of this file.
      - name: Check the inputs
        id: setup
        if: inputs.registry-identities != ''
        uses: $/.github/actions/setup
        with:
          inputs: ${{ toJSON(inputs) }}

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

      # A caller cannot name `runner.temp`.
      - name: Link ./.artifacts to them
        if: inputs.artifacts != '' && (contains(inputs.images, './.artifacts/') || contains(inputs.group, './.artifacts/'))
        shell: bash
        run: |
          mkdir -p "$RUNNER_TEMP/artifacts"
          rm -rf .artifacts
          ln -s "$RUNNER_TEMP/artifacts" .artifacts

      # This is what docker/setup-qemu-action runs. A further action would fail callers whose allow-list lacks it.
      - name: Set up QEMU
        if: inputs.smoke-test || inputs.smoke-commands != '' || contains(inputs.group, 'smoke-test') || contains(inputs.group, 'smoke-commands')
        shell: bash
        env:
          BINFMT: docker.io/tonistiigi/binfmt:qemu-v10.0.4@sha256:8f58e6214f4cc9dc83ce8f5acad1ece508eb6b20e696a8c1e9f274481982c541
        run: |
          if compgen -G '/proc/sys/fs/binfmt_misc/qemu-*' > /dev/null; then
            echo 'This runner has QEMU already.'
          elif ! docker run --rm --privileged "$BINFMT" --install all; then
            echo '::warning::QEMU could not be set up, so only images for the CPU of this runner can be started.'
          fi

      - name: Assume the AWS role
        if: fromJSON(steps.setup.outputs.identities || '{}').aws-ecr
        uses: aws-actions/configure-aws-credentials@e6de054238d6b7531b4efff3b6587d9aade6a06c # v6.2.3
        with:
          role-to-assume: ${{ fromJSON(steps.setup.outputs.identities || '{}').aws-ecr.role-to-assume }}
          aws-region: ${{ fromJSON(steps.setup.outputs.identities || '{}').aws-ecr.region }}

      - name: Log in to Amazon ECR
        if: fromJSON(steps.setup.outputs.identities || '{}').aws-ecr
        uses: docker/login-action@dbcb813823bdd20940b903addbd779551569679f # v4.6.0
        with:
          registry: ${{ fromJSON(steps.setup.outputs.identities || '{}').aws-ecr.registry }}

      - name: Get a token for Google Cloud
        id: google
        if: fromJSON(steps.setup.outputs.identities || '{}').gcp-wif
        uses: google-github-actions/auth@7c6bc770dae815cd3e89ee6cdf493a5fab2cc093 # v3.0.0
        with:
          workload_identity_provider: ${{ fromJSON(steps.setup.outputs.identities || '{}').gcp-wif.workload_identity_provider }}
          service_account: ${{ fromJSON(steps.setup.outputs.identities || '{}').gcp-wif.service_account }}
          project_id: ${{ fromJSON(steps.setup.outputs.identities || '{}').gcp-wif.project_id }}
          token_format: access_token
          create_credentials_file: false
          export_environment_variables: false

      - name: Log in to Artifact Registry
        if: fromJSON(steps.setup.outputs.identities || '{}').gcp-wif
        uses: docker/login-action@dbcb813823bdd20940b903addbd779551569679f # v4.6.0
        with:
          registry: ${{ fromJSON(steps.setup.outputs.identities || '{}').gcp-wif.registry }}
          username: oauth2accesstoken
          password: ${{ steps.google.outputs.access_token }}

      - name: Log in to Docker Hub
        if: fromJSON(steps.setup.outputs.identities || '{}').dockerhub
        uses: docker/login-action@dbcb813823bdd20940b903addbd779551569679f # v4.6.0
        env:
          DOCKERHUB_OIDC_CONNECTIONID: ${{ fromJSON(steps.setup.outputs.identities || '{}').dockerhub.connection_id }}
          # In seconds, and the most that the action takes. Its default of five minutes would end during a copy.
          DOCKERHUB_OIDC_EXPIREIN: 3600
        with:
          registry: ${{ fromJSON(steps.setup.outputs.identities || '{}').dockerhub.registry }}
          username: ${{ fromJSON(steps.setup.outputs.identities || '{}').dockerhub.username }}

      - name: Log in to Azure
        if: fromJSON(steps.setup.outputs.identities || '{}').azure-acr
        uses: azure/login@f5d393ae46f8fde4be8b75f32e3fc50e654ad0ca # v3.0.1
        with:
          client-id: ${{ fromJSON(steps.setup.outputs.identities || '{}').azure-acr.client-id }}
          tenant-id: ${{ fromJSON(steps.setup.outputs.identities || '{}').azure-acr.tenant-id }}
          subscription-id: ${{ fromJSON(steps.setup.outputs.identities || '{}').azure-acr.subscription-id }}
          allow-no-subscriptions: ${{ !fromJSON(steps.setup.outputs.identities || '{}').azure-acr.subscription-id }}

      - name: Get a token for Azure Container Registry
        id: azure
        if: fromJSON(steps.setup.outputs.identities || '{}').azure-acr
        shell: bash
        env:
          REGISTRY: ${{ fromJSON(steps.setup.outputs.identities || '{}').azure-acr.registry }}
        run: |
          token=$(az acr login --name "$REGISTRY" --expose-token --query accessToken --output tsv)
          echo "::add-mask::$token"
          echo "token=$token" >> "$GITHUB_OUTPUT"

      - name: Log in to Azure Container Registry
        if: fromJSON(steps.setup.outputs.identities || '{}').azure-acr
        uses: docker/login-action@dbcb813823bdd20940b903addbd779551569679f # v4.6.0
        with:
          registry: ${{ fromJSON(steps.setup.outputs.identities || '{}').azure-acr.registry }}
          username: 00000000-0000-0000-0000-000000000000
          password: ${{ steps.azure.outputs.token }}

      - name: Check
        id: index
        uses: $/.
        with:
          command: check
          images: |
            ${{ inputs.images }}
            ${{ inputs.artifacts != '' && !contains(inputs.images, './.artifacts/') && format('{0}/artifacts/**', runner.temp) || '' }}
          group: ${{ inputs.group }}
          wait: ${{ inputs.wait }}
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
          forward-only: ${{ inputs.forward-only }}
          fill-from: ${{ inputs.fill-from }}
          compression: ${{ inputs.compression }}
          baseline: ${{ inputs.baseline }}
          require-annotations: ${{ inputs.require-annotations }}
          require-attestations: ${{ inputs.require-attestations }}
          require-programs: ${{ inputs.require-programs }}
          smoke-test: ${{ inputs.smoke-test }}
          smoke-commands: ${{ inputs.smoke-commands }}
          smoke-time: ${{ inputs.smoke-time }}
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
          registry-auth: ${{ secrets.registry-auth || secrets.REGISTRY_AUTH }}
          github-token: ${{ secrets.github-token || github.token }}
