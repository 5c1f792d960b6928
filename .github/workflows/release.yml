# Makes a release of a version tag, and moves the major tag to it. See CONTRIBUTING.md.
name: Release

on:
  push:
    tags: ["v*.*.*"]

permissions: {}

concurrency: release

jobs:
  # Installs packages, and so has no right to write.
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    permissions:
      contents: read
    outputs:
      major-tag: ${{ steps.version.outputs.major-tag }}
      prerelease: ${{ steps.version.outputs.prerelease }}
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
          fetch-depth: 0
      - uses: actions/setup-node@820762786026740c76f36085b0efc47a31fe5020 # v7.0.0
        with:
          node-version: 20
      - run: npm ci
      - name: Require dist/ to be built from this source
        run: npm run bundle -- --check
      - name: Require the tag, the package, dist/ and the README to agree
        id: version
        run: node scripts/check-release.js "$GITHUB_REF_NAME"

  release:
    needs: check
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    permissions:
      contents: write
    env:
      GH_TOKEN: ${{ github.token }}
      GH_REPO: ${{ github.repository }}
    steps:
      - name: Make the release, unless an earlier attempt has
        env:
          PRERELEASE: ${{ needs.check.outputs.prerelease }}
        run: |
          gh release view "$GITHUB_REF_NAME" > /dev/null 2>&1 ||
            gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes --prerelease="$PRERELEASE"
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        if: needs.check.outputs.major-tag != ''
      - name: Move the major tag
        if: needs.check.outputs.major-tag != ''
        env:
          MAJOR_TAG: ${{ needs.check.outputs.major-tag }}
        run: git push --force origin "HEAD:refs/tags/$MAJOR_TAG"
