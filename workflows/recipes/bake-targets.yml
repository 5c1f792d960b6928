# Several variants times two bake targets, all in one repository. The two targets of a variant are tagged together.
name: Release

on:
  push:
    tags: ["v*", "!v*-*"] # not for a prerelease, which would take the floating tags

permissions: {}

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        variant: [trixie, alpine]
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
      - uses: docker/bake-action@d3418bd7d0e9324001bca92fa8ba175ea7e6dc9b # v7.3.0
        id: bake
        with:
          targets: builder-${{ matrix.variant }}, runner-${{ matrix.variant }}
          set: |
            *.tags=
            *.platform=linux/${{ matrix.arch }}
            *.output=type=image,name=ghcr.io/acme/app,push-by-digest=true,name-canonical=true,push=true
      - uses: OWNER/oci-stitch@v1
        with:
          group: |
            builder:
              images: ${{ fromJSON(steps.bake.outputs.metadata)[format('builder-{0}', matrix.variant)]['containerimage.digest'] }}
              tags: ${{ github.ref_name }}-builder-${{ matrix.variant }}, builder-${{ matrix.variant }}
            runner:
              images: ${{ fromJSON(steps.bake.outputs.metadata)[format('runner-{0}', matrix.variant)]['containerimage.digest'] }}
              tags: ${{ github.ref_name }}-${{ matrix.variant }}, ${{ matrix.variant }}
          join: ${{ github.run_id }}
          platforms: linux/amd64, linux/arm64
          repository: ghcr.io/acme/app
          forward-only: "*"
          verify: true
