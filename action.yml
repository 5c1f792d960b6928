# Generated from src/options by "npm run bundle".
name: oci-stitch
description: Combine per-architecture container images into one checked, annotated multi-arch tag, without Docker
branding:
  icon: layers
  color: blue
inputs:
  command:
    description: One of create, check, inspect, copy, list, upload, build, resolve.
    default: create
  images:
    description: "The sources: references, digests, `digests:DIR`, tag globs, platform templates, layouts or archives. Each
      is resolved once, and `create` flattens indexes at any depth."
  group:
    description: Several images in one step, as a YAML or JSON map from a name to that image's own inputs. The step's other
      inputs are the defaults. Nothing is written unless all pass.
  wait:
    description: How long to look for a source that is not in its registry yet, such as `10m`. For `build`, that is the
      base. A denial fails at once.
  annotations:
    description: Annotations, as `[LEVEL[,LEVEL]:]key=value`. A JSON object works too, and so does docker/metadata-action's
      `json` output.
  platforms:
    description: "The result holds exactly these platforms: a missing one fails, and others are left out. When unset, a tag
      may not lose a platform that it has. `build` and `resolve` also take `all`, for those of the base."
  exclude-platforms:
    description: Platforms to leave out, with their attestations.
  ignore-missing:
    description: A source that does not exist only warns. A template's platform is then waived. A denial or an outage still
      fails, and so does having no image at all.
    default: "false"
  format:
    description: "The type of the index: `oci`, `docker` or `auto`. `auto` is a Docker list only when all images are Docker
      types and nothing is annotated."
    default: auto
  attestations:
    description: Keep BuildKit's attestations, the `unknown/unknown` entries.
    default: "true"
  inherit-labels:
    description: Make index annotations of the `org.opencontainers.image.*` labels on which all images agree.
    default: "false"
  repository:
    description: The target repositories, each of which gets the bare tags. Bare digests and the outputs mean the first. By
      default the first tag's. `inspect`, `upload` and `resolve` take one.
  tags:
    description: Bare tags in `repository`, or full locations on any number of registries or in files. `check` only reads
      them, to check what they would lose.
  push-by-digest:
    description: Publish with no tag. Otherwise empty `tags` is an error, but for a dry run.
    default: "false"
  referrers:
    description: Take along the signatures, SBOMs and attestations of whatever is copied.
    default: "true"
  append:
    description: Start from what the first tag holds, if anything. A new image replaces its platform. For jobs that run at
      the same time, use `join`.
    default: "false"
  join:
    description: "A key that the jobs of a matrix share, such as the run ID. Each job adds its image, and whichever
      completes `platforms` publishes. With no `images`: publish the complete set, or fail."
  join-repository:
    description: Where the jobs of a `join` leave their images for each other. By default the first target.
  join-wait:
    description: How long a job of a `join` keeps looking for the others, for registries whose reads lag.
    default: 10s
  platform-tags:
    description: Also tag each image, such as `{tag}-{arch}{-variant}`. No such tag may be one of the sources.
  immutable-tags:
    description: Tags that may never move, as patterns such as `*.*.*`. One that holds another digest fails the run before
      any write. But an index that differs only in `created` is kept as the release.
  forward-only:
    description: Tags that never go back to an earlier version, as patterns such as `*` or `latest`. One that holds a later
      version stays as it is, and the run succeeds.
  defer-tags:
    description: Push by digest, and leave the tags to a later step. The output `pending` is for its `finish`. In between
      you can sign or test the images.
    default: "false"
  finish:
    description: Write the tags that a step with `defer-tags` has left, given its output `pending`. Beside it, only the
      inputs that every command takes are allowed.
  dry-run:
    description: Read, check, report and set the outputs, but write nothing.
    default: "false"
  verify:
    description: Run every rule of `check` first. Without it, only those that need no further download, and those whose
      input is set.
    default: "false"
  baseline:
    description: The image to compare platforms and sizes with, such as the last release. One that does not exist yet is a notice.
  require-annotations:
    description: Annotations that the index must have, as `KEY` (present and not empty) or `KEY=VALUE`. For a value with a
      comma, write a JSON array.
  require-attestations:
    description: "Attestations that every image must have: `provenance`, `sbom` or a predicate type."
  require-programs:
    description: Programs that every image must have and be able to start, as names on its `PATH` or as paths. This is for
      what an app calls later, such as `ffmpeg`.
  max-size:
    description: The largest size of one image, compressed, such as `250MB` or `1GiB`.
  max-growth:
    description: The most that one image may have grown since `baseline`, such as `20MB` or `10%`.
  rules:
    description: Levels of rules, as `RULE=error`, `RULE=warning` or `RULE=off`.
  comment:
    description: "Keep one comment with the verdict up to date on the pull request. For the action only; it needs
      `pull-requests: write`."
    default: "false"
  comment-key:
    description: Tells apart the comments on several images of one repository, such as `alpine` and `debian`. By default
      there is one comment for each repository.
  cache:
    description: Keep manifests, configs and layer scans by digest between runs. The action uses GitHub's cache, and the
      command line a folder in the user's cache directory.
    default: "false"
  signers:
    description: "Accept only sources that one of these has signed. One a line: `key=PEM-FILE`, or `identity=PATTERN
      issuer=URL [source-repository=URL] [log=optional]`, where `*` is the only wildcard."
  trusted-root:
    description: A Sigstore `trusted_root.json`, for `identity=` signers. By default the public one is fetched through TUF.
      Keys need none.
  spec:
    description: A manifest-tool YAML file, in place of `images`, `tags` and `annotations`.
  fill-from:
    description: "Where to get what a layout or archive lacks: repositories, or other files. What the target has is used
      without this."
  compression:
    description: "How to compress the layers of `docker save` tarballs and of builds, on every core: `gzip`, `zstd`, or with
      a level such as `gzip:2`. It changes their digests. When unset, each layer gets gzip on one core. Layers that are
      compressed already stay as they are."
  since:
    description: Leave the layers of these images out of a layout or archive. It can then be loaded only where they already are.
  files:
    description: For `upload`, the file to push; on the command line, `-` is standard input. For `build`, what to put on the
      base, as `SOURCE:DESTINATION`.
  raw:
    description: Print the exact bytes of one manifest, and nothing else. With one platform, those of an index's image.
    default: "false"
  media-type:
    description: The media type in the descriptor of an uploaded file.
    default: application/octet-stream
  base:
    description: The image to build on, or `scratch`. By default an app's own settings decide, and `files` alone go on `scratch`.
  entrypoint:
    description: "The program that the image starts, then its arguments: one a line, or a JSON array. If it is among the
      added files, it is made executable and checked against its platform. Otherwise it is looked for in the base."
  config:
    description: "Dockerfile lines for the image's config: `USER`, `ENV`, `WORKDIR`, `EXPOSE`, `LABEL` and `CMD`. One a
      line; a comma splits nothing."
  app:
    description: A Go program as `ko://IMPORT/PATH`, or the folder of a Node.js app with its `package.json`.
  naming:
    description: "How an app's repository is named below `repository` or `KO_DOCKER_REPO`: `md5`, `base`, `import-path` or
      `bare`. By default `md5` for Go, and the package's name for Node.js. Without it, `build` takes `repository` as it
      is."
  yaml:
    description: "Kubernetes YAML or JSON: files, folders or patterns. On the command line `-`, or none at all, is standard input."
  selector:
    description: Keep only the documents whose labels match, in kubectl's syntax, such as `app=web,tier!=db`.
  output:
    description: The file for the pinned YAML. By default it goes to standard output, which in the action is the log.
  registry-auth:
    description: Logins, as a YAML list of `{registry, username, password}`. They come ahead of the Docker config, which
      needs no input.
  github-token:
    description: For ghcr.io when no other credential fits, and for pull-request comments. When empty, the variable `GITHUB_TOKEN`.
    default: ${{ github.token }}
  plain-http:
    description: "Hosts to speak to without TLS, each with its port. `localhost`, `127.0.0.0/8` and `::1` need no listing:
      TLS is tried first, then plain HTTP."
  concurrency:
    description: Requests at once for each host.
    default: "48"
  chunk-size:
    description: Upload in chunks of this size, such as `16MiB`. Otherwise a blob is one request, unless the registry refuses that.
  timeout:
    description: How long one request may make no progress.
    default: 60s
  retries:
    description: How often one request is tried again after a passing fault.
    default: "7"
  summary:
    description: Write the job summary. The command line writes none.
    default: "true"
outputs:
  digest:
    description: The digest of the index, such as `sha256:…`. For `upload`, of the blob.
  descriptor:
    description: "One line of JSON: `mediaType`, `digest`, `size`, and the `index-descriptor` annotations if there are any."
  repository:
    description: The first target.
  reference:
    description: "`repository@digest`."
  tags:
    description: Every tag that now holds the index, or would after a dry run or `finish`, as full references, one a line.
  held-back:
    description: The tags that `forward-only` has left as they are, as full references, one a line.
  platforms:
    description: The platforms of the index, separated by commas.
  manifests:
    description: A JSON array of `{platform, digest, size, reference}`, one for each image. `size` counts its config and layers.
  index:
    description: The index's JSON, exactly as pushed.
  published:
    description: "`false` on a dry run, with `defer-tags`, and in a `join` that is still incomplete."
  changed:
    description: Whether any tag moved, or would.
  previous:
    description: A JSON object from each tag to the digest that it held before, or null. For rolling back.
  passed:
    description: Whether every rule could be checked and none found an error. Set on failure too.
  findings:
    description: A JSON array of `{rule, level, platform, message, remedy}`, and in a `group` also `entry`. Set on failure too.
  results:
    description: "With `group`: a JSON object from each name to the outputs of that image. Beside it, `tags`, `held-back`,
      `published`, `changed`, `previous`, `passed` and `findings` cover all images."
  pending:
    description: "With `defer-tags`: what a later step needs as its `finish`. It holds no secret."
  report:
    description: "`inspect`: the tree, as JSON."
  names:
    description: "`list`: a JSON array of tags, repositories or names."
  images:
    description: "`resolve`: a JSON object from each image, as written, to its pinned reference."
runs:
  using: node24
  main: dist/index.js
