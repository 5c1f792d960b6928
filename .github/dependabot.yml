version: 2
updates:
  # dist/ holds the packages, so such a pull request also needs `npm run bundle`.
  - package-ecosystem: npm
    directory: /
    schedule:
      interval: weekly
    cooldown:
      default-days: 7
    groups:
      npm:
        update-types: [minor, patch]
    ignore:
      # These follow the oldest Node that the command line runs on.
      - dependency-name: "@types/node"
        update-types: ["version-update:semver-major"]
  # A test wants one commit for each action, so such a pull request also needs the same pins in workflows/.
  - package-ecosystem: github-actions
    directory: /
    schedule:
      interval: weekly
    cooldown:
      default-days: 7
    groups:
      actions:
        patterns: ["*"]
