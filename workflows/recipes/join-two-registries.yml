# The build jobs publish to ghcr.io and Docker Hub themselves, with no artifact and no merge job.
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
      - uses: docker/metadata-action@dc802804100637a589fabce1cb79ff13a1411302 # v6.2.0
        id: meta
        with:
          tags: |
            type=semver,pattern={{version}}
            type=semver,pattern={{major}}.{{minor}}
      - uses: docker/build-push-action@53b7df96c91f9c12dcc8a07bcb9ccacbed38856a # v7.3.0
        id: build
        with:
          platforms: linux/${{ matrix.arch }}
          labels: ${{ steps.meta.outputs.labels }}
          outputs: type=image,name=ghcr.io/acme/app,push-by-digest=true,name-canonical=true,push=true
      - uses: OWNER/oci-stitch@v1
        with:
          images: ${{ steps.build.outputs.digest }}
          join: ${{ github.run_id }}
          platforms: linux/amd64, linux/arm64
          repository: ghcr.io/acme/app, docker.io/acme/app
          tags: ${{ steps.meta.outputs.tag-names }}
          annotations: ${{ steps.meta.outputs.json }}
          forward-only: "*"
          verify: true
          registry-auth: |
            - registry: docker.io
              username: ${{ vars.DOCKERHUB_USERNAME }}
              password: ${{ toJSON(secrets.DOCKERHUB_TOKEN) }}
