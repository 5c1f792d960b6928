# Two flavours from bake, attested and published from an environment to each registry whose variable is set.
# The repository has the secret REGISTRY_AUTH, with the logins. An environment's secrets do not reach another owner's workflow.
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
        flavour: [debian, alpine]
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
        with:
          targets: ${{ matrix.flavour }}
          push: true
          set: |
            *.platform=linux/${{ matrix.arch }}
            *.tags=ghcr.io/acme/app-build:${{ github.sha }}-${{ matrix.flavour }}-${{ matrix.arch }}

  publish:
    needs: build
    strategy:
      matrix:
        include:
          - { flavour: debian, suffix: "" }
          - { flavour: alpine, suffix: -alpine }
    uses: OWNER/oci-stitch/.github/workflows/publish.yml@v1
    permissions:
      packages: write
      id-token: write
      attestations: write
      artifact-metadata: write
    with:
      environment: release
      images: ghcr.io/acme/app-build:${{ github.sha }}-${{ matrix.flavour }}-{arch}
      platforms: linux/amd64, linux/arm64
      # An empty line is no repository.
      repository: |
        ${{ vars.GHCR_REPOSITORY }}
        ${{ vars.DOCKERHUB_REPOSITORY }}
        ${{ vars.QUAY_REPOSITORY }}
      tags: ${{ github.ref_name }}${{ matrix.suffix }}, latest${{ matrix.suffix }}
      forward-only: latest*
      attest: true
    secrets:
      registry-auth: ${{ secrets.REGISTRY_AUTH }}
