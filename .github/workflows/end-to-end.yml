# Uses the action and the reusable workflows as a caller would, for all that only GitHub can show.
name: End to end

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions: {}

concurrency:
  group: end-to-end-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  action:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, windows-2025, macos-15]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 15
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - uses: actions/setup-node@820762786026740c76f36085b0efc47a31fe5020 # v7.0.0
        with:
          node-version: 24
      - run: npm ci --ignore-scripts
      - name: Start a registry on loopback
        id: registry
        run: node scripts/loopback-registry.js

      - name: Push by digest, with every rule
        id: deferred
        uses: ./
        with:
          images: ${{ steps.registry.outputs.host }}/build:{arch}
          platforms: linux/amd64, linux/arm64
          repository: ${{ steps.registry.outputs.host }}/app
          # On Windows these paths have a drive letter.
          tags: |
            1.0.0, latest
            oci:${{ runner.temp }}/layout:1.0.0
            oci-archive:${{ runner.temp }}/app.tar.zst:1.0.0
          forward-only: "*"
          verify: true
          cache: true
          defer-tags: true
      - name: Write the tags and the files
        uses: ./
        with:
          finish: ${{ steps.deferred.outputs.pending }}
      - name: Add a name to the layout
        uses: ./
        with:
          command: copy
          images: ${{ runner.temp }}/*.tar.zst
          tags: oci:${{ runner.temp }}/layout:again
      - name: Copy the layout into an empty repository
        uses: ./
        with:
          command: copy
          images: oci:${{ runner.temp }}/layout:again
          tags: ${{ steps.registry.outputs.host }}/copy:1.0.0
      - name: Check the copy
        id: checked
        uses: ./
        with:
          command: check
          images: ${{ steps.registry.outputs.host }}/copy:1.0.0
      - name: Build on it
        uses: ./
        with:
          command: build
          base: ${{ steps.registry.outputs.host }}/app:latest
          platforms: all
          files: ${{ github.workspace }}/action.yml:/srv/
          tags: ${{ steps.registry.outputs.host }}/built:1.0.0
          verify: true
      - name: Require one digest throughout
        shell: bash
        env:
          MADE: ${{ steps.deferred.outputs.digest }}
          CHECKED: ${{ steps.checked.outputs.digest }}
        run: test -n "$MADE" && test "$MADE" = "$CHECKED"

  # A pull request from a fork may not write packages.
  build:
    if: github.event_name != 'pull_request'
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    permissions:
      contents: read
      packages: write
    outputs:
      reference: ${{ steps.build.outputs.reference }}
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - id: build
        uses: ./
        with:
          command: build
          # Its entrypoint is a shell, which gives the smoke test something to start.
          base: gcr.io/distroless/static-debian12:debug
          platforms: linux/amd64, linux/arm64
          files: action.yml:/action.yml
          config: LABEL run=${{ github.run_id }}
          repository: ghcr.io/${{ github.repository }}/end-to-end-build
          push-by-digest: true

  publish:
    needs: build
    uses: ./.github/workflows/publish.yml
    # `contents: read` is for a private copy of this repository.
    permissions:
      contents: read
      packages: write
      id-token: write
      attestations: write
      artifact-metadata: write
    with:
      images: ${{ needs.build.outputs.reference }}
      platforms: linux/amd64, linux/arm64
      repository: ghcr.io/${{ github.repository }}/end-to-end
      tags: latest
      annotations: org.opencontainers.image.source=${{ github.server_url }}/${{ github.repository }}
      smoke-test: true
      smoke-commands: -c 'test -f /action.yml'
      # Both write the repository's name to a public log.
      attest: ${{ !github.event.repository.private }}
      sign: ${{ !github.event.repository.private }}

  check:
    needs: publish
    uses: ./.github/workflows/check.yml
    permissions:
      contents: read
      packages: read
    with:
      require-success: ${{ toJSON(needs.*.result) }}
      images: ${{ needs.publish.outputs.tags }}
      platforms: linux/amd64, linux/arm64
      signers: ${{ !github.event.repository.private && format('identity={0}/{1}/.github/workflows/publish.yml@* issuer=https://token.actions.githubusercontent.com', github.server_url, github.repository) || '' }}

  pull:
    needs: publish
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    permissions:
      contents: read
      packages: read
    steps:
      - uses: docker/login-action@dbcb813823bdd20940b903addbd779551569679f # v4.6.0
        with:
          registry: ghcr.io
          username: ${{ github.actor }}
          password: ${{ github.token }}
      - name: Pull each platform by the tag
        shell: bash
        env:
          TAG: ${{ needs.publish.outputs.tags }}
          DIGEST: ${{ needs.publish.outputs.digest }}
        run: |
          for platform in linux/amd64 linux/arm64; do
            docker pull --platform "$platform" "$TAG" | tee "$RUNNER_TEMP/pulled"
            grep --quiet --fixed-strings "Digest: ${DIGEST:?}" "$RUNNER_TEMP/pulled"
          done
