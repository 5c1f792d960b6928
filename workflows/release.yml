# Each architecture is pushed under a tag of its own, and one step makes the release of them.
# Replace ghcr.io/acme/app with your image.
name: Release

on:
  push:
    tags: ["v*"]

permissions: {}

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { arch: amd64, runner: ubuntu-24.04 }
          - { arch: arm64, runner: ubuntu-24.04-arm }
    runs-on: ${{ matrix.runner }}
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
          tags: ghcr.io/acme/app:${{ github.sha }}-${{ matrix.arch }}
          push: true

  release:
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      contents: read
      packages: write
    steps:
      # With type=semver, a prerelease gets no `latest`.
      - uses: docker/metadata-action@dc802804100637a589fabce1cb79ff13a1411302 # v6.2.0
        id: meta
        with:
          tags: type=semver,pattern={{raw}}
      # ghcr.io needs no login here: the job's token is used.
      - uses: OWNER/oci-stitch@v1
        id: index
        with:
          images: ghcr.io/acme/app:${{ github.sha }}-{arch}
          platforms: linux/amd64, linux/arm64
          repository: ghcr.io/acme/app
          tags: ${{ steps.meta.outputs.tag-names }}
          forward-only: "*"
          immutable-tags: v*
          annotations: |
            org.opencontainers.image.source=${{ github.server_url }}/${{ github.repository }}
            org.opencontainers.image.revision=${{ github.sha }}
            org.opencontainers.image.version=${{ github.ref_name }}
          verify: true
      - name: Use the result
        env:
          IMAGE: ${{ steps.index.outputs.reference }}
        run: echo "Released $IMAGE"
