# Not for use outside this repository's reusable workflows: it may change in any release.
name: oci-stitch workflow setup
description: Reads the inputs of a reusable workflow for the steps that log in and sign.
inputs:
  inputs:
    description: The inputs of the workflow, as JSON. A wrong one fails this step.
  pending:
    description: In place of `inputs`, the output of a step with `defer-tags`, whose indexes are to be signed.
  registry-auth:
    description: The secret of the workflow, for the logins of the signing steps.
  github-token:
    description: For ghcr.io, where `registry-auth` has no login.
outputs:
  identities:
    description: A JSON object from each type in `registry-identities` to its entry.
  references:
    description: Each pending index in its first repository, one a line, followed by a Docker config for each login that fits.
  all-references:
    description: The same for each of its repositories.
  subject-name:
    description: The first repository of the first index.
  subject-digest:
    description: The digest of the first index.
  subject-login:
    description: The login for `subject-name`, as docker/login-action's `registry-auth`. Empty if none fits.
runs:
  using: node24
  main: ../../../dist/setup.js
