# Pushes the index by digest, runs it on each platform's own runner, and only then writes the tags.
# This is for a test that needs services, a network or the real CPU. For a plain start, `smoke-test: true` is enough.
# Replace ghcr.io/acme/app with your image, and --version with your test.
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
        with:
          platforms: linux/${{ matrix.arch }}
          tags: ghcr.io/acme/app-build:${{ github.sha }}-${{ matrix.arch }}
          push: true

  stage:
    needs: [meta, build]
    uses: OWNER/oci-stitch/.github/workflows/publish.yml@v1
    permissions:
      packages: write
    with:
      images: ghcr.io/acme/app-build:${{ github.sha }}-{arch}
      platforms: linux/amd64, linux/arm64
      repository: ghcr.io/acme/app
      tags: ${{ needs.meta.outputs.tags }}
      forward-only: latest
      defer-tags: true

  test:
    needs: stage
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    permissions:
      packages: read
    steps:
      - uses: docker/login-action@dbcb813823bdd20940b903addbd779551569679f # v4.6.0
        with:
          registry: ghcr.io
          username: ${{ github.actor }}
          password: ${{ github.token }}
      - name: Run the image
        env:
          IMAGE: ${{ needs.stage.outputs.reference }}
        run: docker run --rm "$IMAGE" --version

  tag:
    needs: [stage, test]
    uses: OWNER/oci-stitch/.github/workflows/publish.yml@v1
    permissions:
      packages: write
    with:
      finish: ${{ needs.stage.outputs.pending }}
