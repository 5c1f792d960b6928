# Checks each night that published tags are still whole. A clean-up of untagged images can delete what an index lists.
# Replace ghcr.io/acme/app and the tags with yours.
name: Published images

on:
  schedule:
    - cron: "17 3 * * *"
  workflow_dispatch:

permissions: {}

jobs:
  whole:
    strategy:
      fail-fast: false
      matrix:
        tag: [latest, edge]
    uses: OWNER/oci-stitch/.github/workflows/check.yml@v1
    permissions:
      packages: read
    with:
      images: ghcr.io/acme/app:${{ matrix.tag }}
      platforms: linux/amd64, linux/arm64
