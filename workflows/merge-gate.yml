# Checks the images of a pull request before it merges. Nothing is pushed and no secret is used, so forks pass too.
# Replace ghcr.io/acme/app with your image, and make "gate / check" a required status check.
name: Images

# No path filter: a required check that never starts blocks the merge for good.
on:
  pull_request:
  merge_group:

permissions: {}

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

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
    steps:
      - uses: docker/setup-buildx-action@37fe631027851001ddb9b187196cc803df7f5f0e # v4.3.0
      - uses: docker/build-push-action@53b7df96c91f9c12dcc8a07bcb9ccacbed38856a # v7.3.0
        with:
          platforms: linux/${{ matrix.arch }}
          outputs: type=oci,dest=${{ runner.temp }}/image.tar
      - uses: actions/upload-artifact@043fb46d1a93c77aae656e7c1c64a875d1fc6a0a # v7.0.1
        with:
          name: image-${{ matrix.arch }}
          path: ${{ runner.temp }}/image.tar
          if-no-files-found: error
          retention-days: 1

  gate:
    needs: build
    # GitHub skips a job whose needs failed, and counts a skipped job as passing. This one runs, and fails.
    if: always()
    uses: OWNER/oci-stitch/.github/workflows/check.yml@v1
    permissions:
      packages: read
    with:
      require-success: ${{ toJSON(needs.*.result) }}
      artifacts: image-*
      platforms: linux/amd64, linux/arm64
      # For tarballs of `docker save` or type=docker, whose layers are not compressed yet. Use the same in your release.
      compression: gzip:2
      baseline: ghcr.io/acme/app:latest
      max-growth: 10%
