# Releases to ghcr.io and Docker Hub under one digest, with tags and annotations from docker/metadata-action.
# Replace acme/app with your image, and set the variable DOCKERHUB_USERNAME and the secret DOCKERHUB_TOKEN.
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
      tags: ${{ steps.meta.outputs.tags }}
      labels: ${{ steps.meta.outputs.labels }}
      json: ${{ steps.meta.outputs.json }}
    steps:
      - uses: docker/metadata-action@dc802804100637a589fabce1cb79ff13a1411302 # v6.2.0
        id: meta
        env:
          DOCKER_METADATA_ANNOTATIONS_LEVELS: index
        with:
          images: |
            ghcr.io/acme/app
            docker.io/acme/app
          tags: |
            type=semver,pattern={{version}}
            type=semver,pattern={{major}}.{{minor}}

  # The builds go to one registry. Publishing copies them to the other.
  build:
    needs: meta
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
        id: build
        with:
          platforms: linux/${{ matrix.arch }}
          labels: ${{ needs.meta.outputs.labels }}
          outputs: type=image,name=ghcr.io/acme/app,push-by-digest=true,name-canonical=true,push=true
      - name: Name a file by the digest
        env:
          DIGEST: ${{ steps.build.outputs.digest }}
        run: |
          mkdir "$RUNNER_TEMP/digest"
          touch "$RUNNER_TEMP/digest/${DIGEST#sha256:}"
      - uses: actions/upload-artifact@043fb46d1a93c77aae656e7c1c64a875d1fc6a0a # v7.0.1
        with:
          name: digest-${{ matrix.arch }}
          path: ${{ runner.temp }}/digest
          if-no-files-found: error

  publish:
    needs: [meta, build]
    uses: OWNER/oci-stitch/.github/workflows/publish.yml@v1
    permissions:
      packages: write
    with:
      artifacts: digest-*
      platforms: linux/amd64, linux/arm64
      repository: ghcr.io/acme/app
      tags: ${{ needs.meta.outputs.tags }}
      annotations: ${{ needs.meta.outputs.json }}
      immutable-tags: "*.*.*"
      forward-only: "*"
    secrets:
      # The user name is no secret, since GitHub drops every job output that holds one.
      registry-auth: |
        - registry: docker.io
          username: ${{ vars.DOCKERHUB_USERNAME }}
          password: ${{ toJSON(secrets.DOCKERHUB_TOKEN) }}
