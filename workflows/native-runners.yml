# Builds on native amd64 and arm64 runners, then checks, tags and attests the result with publish.yml.
# Replace ghcr.io/acme/app with your image.
name: Publish

on:
  push:
    branches: [main]

permissions: {}

# One run at a time, so that a slow build cannot overwrite a later one.
concurrency: ${{ github.workflow }}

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
        id: build
        with:
          platforms: linux/${{ matrix.arch }}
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
    needs: build
    uses: OWNER/oci-stitch/.github/workflows/publish.yml@v1
    permissions:
      packages: write
      # These three are for `attest`.
      id-token: write
      attestations: write
      artifact-metadata: write
    with:
      artifacts: digest-*
      platforms: linux/amd64, linux/arm64
      repository: ghcr.io/acme/app
      tags: edge, sha-${{ github.sha }}
      annotations: |
        org.opencontainers.image.source=${{ github.server_url }}/${{ github.repository }}
        org.opencontainers.image.revision=${{ github.sha }}
      # A private repository needs GitHub Enterprise Cloud for this.
      attest: true

  deploy:
    needs: publish
    runs-on: ubuntu-24.04
    steps:
      - name: Use the result
        env:
          IMAGE: ${{ needs.publish.outputs.reference }}
        run: echo "Deploying $IMAGE"
