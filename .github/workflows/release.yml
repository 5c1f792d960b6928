# Releases a version tag on GitHub, on ghcr.io and on npm. None of the three waits for another. See CONTRIBUTING.md.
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
      version: ${{ steps.version.outputs.version }}
      image-tags: ${{ steps.version.outputs.image-tags }}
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
        run: |
          if ! git push --force origin "HEAD:refs/tags/$MAJOR_TAG"; then
            echo "::error::The release is made, but this job may not move $MAJOR_TAG. Run: git push --force origin '$GITHUB_REF_NAME^{commit}:refs/tags/$MAJOR_TAG'"
            exit 1
          fi

  build-image:
    needs: check
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    permissions:
      contents: read
      packages: write
    outputs:
      reference: ${{ steps.build.outputs.reference }}
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - name: Install the package into a folder
        run: npm install --global --install-links --offline --prefix "$RUNNER_TEMP/installed" .
      - id: build
        uses: ./
        with:
          command: build
          base: docker.io/library/node:24-trixie-slim
          platforms: linux/amd64, linux/arm64
          files: ${{ runner.temp }}/installed:/usr/local
          entrypoint: /usr/local/bin/oci-stitch
          config: CMD ["--help"]
          repository: ghcr.io/${{ github.repository }}
          push-by-digest: true

  image:
    needs: [check, build-image]
    uses: ./.github/workflows/publish.yml
    permissions:
      contents: read
      packages: write
      id-token: write
    with:
      images: ${{ needs.build-image.outputs.reference }}
      platforms: linux/amd64, linux/arm64
      repository: ghcr.io/${{ github.repository }}
      tags: ${{ needs.check.outputs.image-tags }}
      forward-only: "*"
      immutable-tags: "*.*.*"
      annotations: |
        org.opencontainers.image.description=Combine per-architecture container images into one checked multi-arch tag
        org.opencontainers.image.licenses=Apache-2.0
        org.opencontainers.image.revision=${{ github.sha }}
        org.opencontainers.image.source=${{ github.server_url }}/${{ github.repository }}
        org.opencontainers.image.version=${{ needs.check.outputs.version }}
      smoke-test: true
      # GitLab CI needs sh and grep in a job's image.
      smoke-commands: --entrypoint sh -c 'oci-stitch --version | grep -Fx ${{ needs.check.outputs.version }}'
      # Signing writes the repository's name to a public log.
      sign: ${{ !github.event.repository.private }}

  # npm takes the job's OIDC token in place of a stored one.
  npm:
    needs: check
    if: vars.PUBLISH_TO_NPM == 'true'
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    permissions:
      contents: read
      id-token: write
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - uses: actions/setup-node@820762786026740c76f36085b0efc47a31fe5020 # v7.0.0
        with:
          # Trusted publishing needs npm 11.5.1, which no earlier Node has.
          node-version: 24
          package-manager-cache: false
      - run: node scripts/publish-package.js
