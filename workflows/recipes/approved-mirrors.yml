# Waits for an environment's approval, then publishes to ghcr.io and its mirrors with the environment's secrets.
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

  release:
    needs: build
    runs-on: ubuntu-24.04
    environment: release
    permissions:
      contents: read
      packages: write
    steps:
      - uses: docker/metadata-action@dc802804100637a589fabce1cb79ff13a1411302 # v6.2.0
        id: meta
        with:
          tags: |
            type=semver,pattern={{version}}
            type=semver,pattern={{major}}.{{minor}}
      - uses: OWNER/oci-stitch@v1
        with:
          images: ghcr.io/acme/app-build:${{ github.sha }}-{arch}
          platforms: linux/amd64, linux/arm64
          repository: ghcr.io/acme/app, docker.io/acme/app, quay.io/acme/app
          tags: ${{ steps.meta.outputs.tag-names }}
          annotations: ${{ steps.meta.outputs.json }}
          forward-only: "*"
          verify: true
          registry-auth: ${{ secrets.REGISTRY_AUTH }}
