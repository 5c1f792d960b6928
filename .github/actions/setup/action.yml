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
    description: Each pending index in its first repository, one a line.
  all-references:
    description: Each pending index in each of its repositories, one a line.
  subject-name:
    description: The first repository of the first index.
  subject-digest:
    description: The digest of the first index.
  logins:
    description: For docker/login-action's `registry-auth`. Empty if there is nothing to log in to.
runs:
  using: node24
  main: ../../../dist/setup.js
