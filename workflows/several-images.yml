# Releases two images to ghcr.io and Docker Hub. Both are checked and signed before a tag of either moves.
# Replace acme/app and acme/worker, and set the variable DOCKERHUB_USERNAME and the secret DOCKERHUB_TOKEN.
name: Release

on:
  push:
    tags: ["v*"]

permissions: {}

jobs:
  meta:
    runs-on: ubuntu-24.04
    permissions:
      contents: read
    outputs:
      tags: ${{ steps.meta.outputs.tag-names }}
    steps:
      # With type=semver, a prerelease gets no `latest`.
      - uses: docker/metadata-action@dc802804100637a589fabce1cb79ff13a1411302 # v6.2.0
        id: meta
        with:
          tags: type=semver,pattern={{raw}}

  build:
    strategy:
      fail-fast: false
      matrix:
        image: [app, worker]
        arch: [amd64, arm64]
    runs-on: ${{ matrix.arch == 'arm64' && 'ubuntu-24.04-arm' || 'ubuntu-24.04' }}
    permissions:
      contents: read
      packages: write
    steps:
      - uses: docker/login-action@dbcb813823bdd20940b903addbd779551569679f # v4.6.0
        with:
          registry: ghcr.io
          username: ${{ github.actor }}
          password: ${{ github.token }}
      - uses: docker/setup-buildx-action@37fe631027851001ddb9b187196cc803df7f5f0e # v4.3.0
      - uses: docker/build-push-action@53b7df96c91f9c12dcc8a07bcb9ccacbed38856a # v7.3.0
        id: build
        with:
          target: ${{ matrix.image }}
          platforms: linux/${{ matrix.arch }}
          outputs: type=image,name=ghcr.io/acme/${{ matrix.image }},push-by-digest=true,name-canonical=true,push=true
      - name: Write the digest to a file
        env:
          DIGEST: ${{ steps.build.outputs.digest }}
        run: echo "$DIGEST" > "$RUNNER_TEMP/digest.txt"
      - uses: actions/upload-artifact@043fb46d1a93c77aae656e7c1c64a875d1fc6a0a # v7.0.1
        with:
          name: digest-${{ matrix.image }}-${{ matrix.arch }}
          path: ${{ runner.temp }}/digest.txt
          if-no-files-found: error

  publish:
    needs: [meta, build]
    uses: OWNER/oci-stitch/.github/workflows/publish.yml@v1
    permissions:
      packages: write
      id-token: write # for `sign`
    with:
      artifacts: digest-*
      group: |
        app:
          images: ./.artifacts/digest-app-*
          repository: [ghcr.io/acme/app, docker.io/acme/app]
        worker:
          images: ./.artifacts/digest-worker-*
          repository: [ghcr.io/acme/worker, docker.io/acme/worker]
      platforms: linux/amd64, linux/arm64
      tags: ${{ needs.meta.outputs.tags }}
      immutable-tags: v*
      # A backport leaves `latest` with the later release.
      forward-only: latest
      sign: true
    secrets:
      registry-auth: |
        - registry: docker.io
          username: ${{ vars.DOCKERHUB_USERNAME }}
          password: ${{ toJSON(secrets.DOCKERHUB_TOKEN) }}
