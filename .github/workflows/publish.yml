# Checks per-architecture images and publishes them as one multi-arch tag. See docs/reference/workflows.md.
name: Publish a multi-arch image

on:
  workflow_call:
    inputs:
      artifacts:
        description: A pattern of this run's artifacts that hold digest files or image tarballs, such as `image-*`.
        type: string
      attest:
        description: Attest the index's provenance with actions/attest, before a tag moves.
        type: boolean
        default: false
      sign:
        description: Sign each index with keyless cosign, before a tag moves.
        type: boolean
        default: false
      signature-format:
        description: "`bundle` by default, `legacy` for the `.sig` tag that Podman and Kyverno read, or `both`."
        type: string
      environment:
        description: The environment whose protection rules the job must pass.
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
      defer-tags:
        description: Push by digest, and leave the tags to a later call with `finish`.
        type: boolean
        default: false
      finish:
        description: The output `pending` of a call with `defer-tags`. Writes its tags.
        type: string
      referrers:
        description: Take along the signatures, SBOMs and attestations of whatever is copied.
        type: boolean
        default: true
      forward-only:
        description: Patterns of tags that never go back to an earlier version, such as `*`.
        type: string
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
      REGISTRY_AUTH:
        description: The same, under a name that a stored secret can have.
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
        description: "`false` on a dry run, with `defer-tags`, and in a `join` that is still incomplete."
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
      held-back:
        description: The tags that `forward-only` leaves as they are, one a line.
        value: ${{ jobs.publish.outputs.held-back }}
      results:
        description: With `group`, a JSON object from each name to the outputs of that image.
        value: ${{ jobs.publish.outputs.results }}
      findings:
        description: A JSON array of what the rules found.
        value: ${{ jobs.publish.outputs.findings }}
      pending:
        description: With `defer-tags`, what a later call needs as its `finish`.
        value: ${{ jobs.publish.outputs.pending }}
      attestation-url:
        description: The page of the attestation, with `attest`.
        value: ${{ jobs.publish.outputs.attestation-url }}

# No `permissions`: the caller's are inherited, and asking for one that it lacks would fail its whole run.
jobs:
  publish:
    runs-on: ${{ (startsWith(inputs.runs-on, '[') || startsWith(inputs.runs-on, '{')) && fromJSON(inputs.runs-on) || inputs.runs-on }}
    timeout-minutes: ${{ inputs.timeout-minutes }}
    environment: ${{ inputs.environment }}
    # The step that writes the tags has the last word.
    outputs:
      digest: ${{ steps.finish.outputs.digest || steps.index.outputs.digest }}
      descriptor: ${{ steps.finish.outputs.descriptor || steps.index.outputs.descriptor }}
      repository: ${{ steps.finish.outputs.repository || steps.index.outputs.repository }}
      reference: ${{ steps.finish.outputs.reference || steps.index.outputs.reference }}
      tags: ${{ steps.finish.outputs.tags || steps.index.outputs.tags }}
      platforms: ${{ steps.finish.outputs.platforms || steps.index.outputs.platforms }}
      manifests: ${{ steps.finish.outputs.manifests || steps.index.outputs.manifests }}
      index: ${{ steps.finish.outputs.index || steps.index.outputs.index }}
      published: ${{ steps.finish.outputs.published || steps.index.outputs.published }}
      changed: ${{ steps.finish.outputs.changed || steps.index.outputs.changed }}
      previous: ${{ steps.finish.outputs.previous || steps.index.outputs.previous }}
      passed: ${{ steps.finish.outputs.passed || steps.index.outputs.passed }}
      results: ${{ steps.finish.outputs.results || steps.index.outputs.results }}
      held-back: ${{ steps.finish.outputs.held-back || (steps.finish.outcome != 'success' && steps.index.outputs.held-back || '') }}
      findings: ${{ steps.finish.outcome != 'failure' && steps.index.outputs.findings || steps.finish.outputs.findings }}
      pending: ${{ inputs.defer-tags && steps.index.outputs.pending || '' }}
      attestation-url: ${{ steps.attest.outputs.attestation-url }}
    steps:
      # `$/` is this repository, at the commit of this file.
      - name: Check the inputs
        id: setup
        if: inputs.registry-identities != '' || inputs.attest || inputs.sign || inputs.signature-format != '' || inputs.finish != ''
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

      - name: Publish
        id: index
        if: inputs.finish == ''
        uses: $/.
        with:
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
          push-by-digest: ${{ inputs.push-by-digest }}
          platform-tags: ${{ inputs.platform-tags }}
          immutable-tags: ${{ inputs.immutable-tags }}
          defer-tags: ${{ inputs.defer-tags || inputs.attest || inputs.sign }}
          referrers: ${{ inputs.referrers }}
          forward-only: ${{ inputs.forward-only }}
          fill-from: ${{ inputs.fill-from }}
          join: ${{ inputs.join }}
          join-repository: ${{ inputs.join-repository }}
          join-wait: ${{ inputs.join-wait }}
          dry-run: ${{ inputs.dry-run }}
          verify: ${{ inputs.verify }}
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
          chunk-size: ${{ inputs.chunk-size }}
          timeout: ${{ inputs.timeout }}
          retries: ${{ inputs.retries }}
          cache: ${{ inputs.cache }}
          summary: ${{ inputs.summary }}
          registry-auth: ${{ secrets.registry-auth || secrets.REGISTRY_AUTH }}
          github-token: ${{ secrets.github-token || github.token }}

      - name: Find what to sign
        id: subjects
        if: (inputs.attest || inputs.sign) && (inputs.finish != '' || steps.index.outputs.pending != '')
        uses: $/.github/actions/setup
        with:
          pending: ${{ inputs.finish || steps.index.outputs.pending }}
          registry-auth: ${{ secrets.registry-auth || secrets.REGISTRY_AUTH }}
          github-token: ${{ secrets.github-token || github.token }}

      - name: Log in, to attest
        if: inputs.attest && steps.subjects.outputs.subject-login != ''
        uses: docker/login-action@dbcb813823bdd20940b903addbd779551569679f # v4.6.0
        with:
          registry-auth: ${{ steps.subjects.outputs.subject-login }}

      - name: Attest
        id: attest
        if: inputs.attest && steps.subjects.outputs.references != ''
        uses: actions/attest@1e69f48acb82d1966a394da916b4c1698aa569d6 # v4.2.2
        with:
          subject-name: ${{ steps.subjects.outputs.subject-name }}
          subject-digest: ${{ steps.subjects.outputs.subject-digest }}
          push-to-registry: true

      - name: Install cosign
        if: inputs.sign && steps.subjects.outputs.references != ''
        uses: sigstore/cosign-installer@6f9f17788090df1f26f669e9d70d6ae9567deba6 # v4.1.2
        with:
          cosign-release: v3.1.1

      - name: Sign
        if: inputs.sign && steps.subjects.outputs.references != ''
        shell: bash
        env:
          AS_BUNDLE: ${{ inputs.signature-format != 'legacy' }}
          AS_LEGACY: ${{ inputs.signature-format == 'legacy' || inputs.signature-format == 'both' }}
          REFERENCES: ${{ steps.subjects.outputs.references }}
          ALL_REFERENCES: ${{ steps.subjects.outputs.all-references }}
        run: |
          folder=$(mktemp -d "$RUNNER_TEMP/login.XXXXXX")
          trap 'rm -rf "$folder"' EXIT

          # A line has a reference, and Docker configs to try in turn. With none, cosign uses the logins of the job.
          sign_each() {
            while read -r reference rest; do
              read -ra configs <<< "$rest"
              if [ -z "$rest" ]; then
                cosign sign --yes "$@" "$reference" < /dev/null
                continue
              fi
              for config in "${configs[@]}"; do
                printf %s "$config" > "$folder/config.json"
                DOCKER_CONFIG=$folder cosign sign --yes "$@" "$reference" < /dev/null && continue 2
              done
              return 1
            done
          }

          # A bundle names no repository, so the last step can take it to the others.
          if [ "$AS_BUNDLE" = true ]; then
            sign_each <<< "$REFERENCES"
          fi
          # The legacy format names its repository. Podman checks that, and wants it on the image that it pulls.
          if [ "$AS_LEGACY" = true ]; then
            sign_each --recursive --new-bundle-format=false --use-signing-config=false <<< "$ALL_REFERENCES"
          fi

      - name: Write the tags
        id: finish
        if: inputs.finish != '' || (steps.index.outputs.pending != '' && !inputs.defer-tags)
        uses: $/.
        with:
          finish: ${{ inputs.finish || steps.index.outputs.pending }}
          plain-http: ${{ inputs.plain-http }}
          concurrency: ${{ inputs.concurrency }}
          chunk-size: ${{ inputs.chunk-size }}
          timeout: ${{ inputs.timeout }}
          retries: ${{ inputs.retries }}
          cache: ${{ inputs.cache }}
          summary: ${{ inputs.summary }}
          registry-auth: ${{ secrets.registry-auth || secrets.REGISTRY_AUTH }}
          github-token: ${{ secrets.github-token || github.token }}
