# Builds on native amd64 and arm64 runners with no artifacts: the last build to finish publishes.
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
      - uses: OWNER/oci-stitch@v1
        with:
          images: ${{ steps.build.outputs.digest }}
          # Without the attempt, so that a job that is run again finds the others' images.
          join: ${{ github.run_id }}
          platforms: linux/amd64, linux/arm64
          repository: ghcr.io/acme/app
          tags: edge, sha-${{ github.sha }}
          annotations: |
            org.opencontainers.image.source=${{ github.server_url }}/${{ github.repository }}
            org.opencontainers.image.revision=${{ github.sha }}
          verify: true

  # Fails unless the builds have met, and gives the outputs once. Its `join`, `platforms` and `tags` are theirs.
  confirm:
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      packages: write
    steps:
      - uses: OWNER/oci-stitch@v1
        id: index
        with:
          join: ${{ github.run_id }}
          platforms: linux/amd64, linux/arm64
          repository: ghcr.io/acme/app
          tags: edge, sha-${{ github.sha }}
          verify: true
      - name: Use the result
        env:
          IMAGE: ${{ steps.index.outputs.reference }}
        run: echo "Published $IMAGE"
