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
    description: "The source images: references, digests, a folder of digest files (`digests:DIR`), tag patterns
      (`app:1.4-*`), templates (`app:1.4-{arch}`), OCI layouts or archives. Each is looked up once. If a source is
      itself an index, `create` takes the images in it, however deeply they are nested."
  group:
    description: Several images in one step, as a YAML or JSON map from a name to that image's own inputs. The step's other
      inputs are the defaults. Nothing is written unless all pass.
  wait:
    description: How long to wait for a source that is not in its registry yet, such as `10m`. `build` waits for its base
      image. If the registry denies access, the run fails at once.
  annotations:
    description: Annotations, as `[LEVEL[,LEVEL]:]key=value`. A JSON object works too, and so does docker/metadata-action's
      `json` output.
  platforms:
    description: "The platforms that the result must have: the run fails if one is missing, and any others are left out.
      When unset, the run fails if a tag would lose a platform that it has now. `build` and `resolve` also take `all`,
      for every platform of the base image."
  exclude-platforms:
    description: Platforms to leave out, with their attestations.
  ignore-missing:
    description: Warn about a source that does not exist, instead of failing. A platform in `platforms` is still required,
      unless the missing source came from an `{arch}` template. The run still fails if a registry denies access or is
      down, or if no image is left.
    default: "false"
  format:
    description: "The type of the index: `oci`, `docker` or `auto`. `auto` is a Docker list only when all images are Docker
      types and nothing is annotated."
    default: auto
  attestations:
    description: Keep BuildKit's attestations, the `unknown/unknown` entries.
    default: "true"
  inherit-labels:
    description: Copy the `org.opencontainers.image.*` labels that are the same in all images to the index, as annotations.
    default: "false"
  repository:
    description: The repositories to publish to, each of which gets every bare tag, such as `latest`. A digest given without
      a repository is looked up in the first one, and the outputs name the first one. The default is the repository of
      the first tag. `inspect`, `upload` and `resolve` take only one.
  tags:
    description: "The tags to write: bare tags such as `latest`, full references on any registry, or files such as
      `oci-archive:FILE`. Bare tags go into `repository`. `check` only reads them, to see whether they would lose a
      platform."
  push-by-digest:
    description: Publish by digest only, with no tag. Without this, empty `tags` is an error, except in a dry run.
    default: "false"
  referrers:
    description: Take along the signatures, SBOMs and attestations of whatever is copied.
    default: "true"
  append:
    description: Add the images to those that the first tag already holds, if it exists. A new image replaces the old one
      for the same platform. For jobs that run at the same time, use `join`.
    default: "false"
  join:
    description: Combine the images of all matrix jobs that share this key, such as the run ID. Each job leaves its image
      under a `join-…` tag, and the job that adds the last of `platforms` publishes the index. A step with no `images`
      publishes the index if every platform is there, and fails otherwise.
  join-repository:
    description: Where the jobs of a `join` leave their images for each other. By default the first target.
  join-wait:
    description: How long a job of a `join` keeps looking for the other jobs' images, since some registries are slow to show
      a new tag.
    default: 10s
  platform-tags:
    description: Also give each platform's image a tag of its own, from a template such as `{tag}-{arch}{-variant}`. These
      tags must not overwrite a source.
  immutable-tags:
    description: Tags that may never move, as patterns such as `*.*.*`. If such a tag already holds another digest, the run
      fails before it writes anything. If the two indexes differ only in the `created` annotation, as after a rerun, the
      existing one is kept and the run succeeds.
  forward-only:
    description: Tags that never go back to an earlier version, as patterns such as `*` or `latest`. One that holds a later
      version stays as it is, and the run succeeds.
  defer-tags:
    description: Push by digest, and leave the tags to a later step. Pass the output `pending` to that step as its input
      `finish`. In between you can sign or test the images.
    default: "false"
  finish:
    description: Write the tags that an earlier step deferred with `defer-tags`, given the `pending` output of that step. It
      can be combined only with the inputs that every command takes, such as `registry-auth`.
  dry-run:
    description: Read, check, report and set the outputs, but write nothing.
    default: "false"
  verify:
    description: Run every rule before publishing, as `check` always does. Without it, a rule runs only if it needs no extra
      download, or if you set its input, such as `max-size`.
    default: "false"
  baseline:
    description: The image to compare platforms and sizes with, such as the last release. If it does not exist yet, you get
      a notice and the run goes on.
  require-annotations:
    description: Annotations that the index must have, as `KEY` (present and not empty) or `KEY=VALUE`. For a value with a
      comma, write a JSON array.
  require-attestations:
    description: "Attestations that every image must have: `provenance`, `sbom` or a predicate type."
  require-programs:
    description: Programs that every image must have and be able to start, as names on its `PATH` or as paths. This is for
      what an app calls later, such as `ffmpeg`.
  smoke-test:
    description: Start each image as it is, and watch it, before anything is written. It needs Docker or Podman, and QEMU
      for the platforms of other CPUs.
    default: "false"
  smoke-commands:
    description: Commands that must exit with 0 in every image, each as the words that follow the image in `docker run`.
      Write one a line. A line may begin with `NAME=value` words and `--entrypoint PROGRAM`. It works without
      `smoke-test`.
  smoke-time:
    description: How long `smoke-test` watches an image. A command, or an emulated image that is still busy, gets up to 12
      times as long, and at least 30 seconds.
    default: 10s
  max-size:
    description: The largest size of one image, compressed, such as `250MB` or `1GiB`.
  max-growth:
    description: The most that one image may have grown since `baseline`, such as `20MB` or `10%`.
  rules:
    description: Change how a rule is reported, as `RULE=error`, `RULE=warning` or `RULE=off`.
  comment:
    description: "Post the result of the checks as one pull-request comment, and keep it up to date (in the action only). It
      needs `pull-requests: write`."
    default: "false"
  comment-key:
    description: Tells apart the comments on several images of one repository, such as `alpine` and `debian`. By default
      there is one comment for each repository.
  cache:
    description: Keep manifests, configs and layer scans by digest between runs. The action uses GitHub's cache, and the
      command line a folder in the user's cache directory.
    default: "false"
  signers:
    description: "Accept only source images that are signed by one of these: `key=PEM-FILE`, or `identity=PATTERN issuer=URL
      [source-repository=URL] [log=optional]`. Write one a line. `*` is the only wildcard."
  trusted-root:
    description: A Sigstore `trusted_root.json`, for `identity=` signers. By default the public one is fetched through TUF.
      Keys need none.
  spec:
    description: A manifest-tool YAML file, in place of `images`, `tags` and `annotations`.
  fill-from:
    description: Repositories or files from which to get the content that a source layout or archive lacks. Content that the
      target already has is found without this.
  compression:
    description: "How to compress the layers of `docker save` tarballs and of builds, on every core: `gzip`, `zstd`, or with
      a level such as `gzip:2`. It changes their digests. When unset, each layer gets gzip on one core. Layers that are
      compressed already stay as they are."
  since:
    description: Leave the layers of these images out of a layout or archive. The result can then be loaded only where those
      images are already present.
  files:
    description: For `upload`, the file to push; on the command line, `-` is standard input. For `build`, what to put on the
      base, as `SOURCE:DESTINATION`.
  raw:
    description: Print the exact bytes of one manifest, and nothing else. For an index, name one platform in `platforms` to
      get that image's manifest instead.
    default: "false"
  media-type:
    description: The media type in the descriptor of an uploaded file.
    default: application/octet-stream
  base:
    description: The image to build on, or `scratch`. By default an `app` gets the base that its own settings name, and
      `files` without an app go on `scratch`.
  entrypoint:
    description: "The program that the image starts, then its arguments: one a line, or a JSON array. If it is among the
      added files, it is made executable and checked against its platform. Otherwise it is looked for in the base."
  config:
    description: "Dockerfile lines for the image's config: `USER`, `ENV`, `WORKDIR`, `EXPOSE`, `LABEL` and `CMD`. Write one
      a line: commas do not separate them."
  app:
    description: A Go program as `ko://IMPORT/PATH`, or the folder of a Node.js app with its `package.json`.
  naming:
    description: "How an app's repository is named below `repository` or `KO_DOCKER_REPO`: `md5`, `base`, `import-path` or
      `bare`. By default `md5` for Go, and the package's name for Node.js. If `naming` is unset, `build` pushes to
      `repository` itself and adds no name."
  yaml:
    description: "Kubernetes YAML or JSON: files, folders or patterns. On the command line `-`, or none at all, is standard input."
  selector:
    description: Keep only the documents whose labels match, in kubectl's syntax, such as `app=web,tier!=db`.
  output:
    description: The file for the pinned YAML. By default it goes to standard output, which in the action is the log.
  registry-auth:
    description: Logins, as a YAML list of `{registry, username, password}`. They are tried before the logins in the Docker
      config, which is read automatically.
  github-token:
    description: The token for pull-request comments, and for ghcr.io when no other login works. When empty, the environment
      variable `GITHUB_TOKEN` is used.
    default: ${{ github.token }}
  plain-http:
    description: "Hosts to speak to without TLS, each with its port. `localhost`, `127.0.0.0/8` and `::1` need no listing:
      TLS is tried first, then plain HTTP."
  concurrency:
    description: The most requests to send to one host at the same time.
    default: "48"
  chunk-size:
    description: Upload in chunks of this size, such as `16MiB`. Otherwise a blob is one request, unless the registry refuses that.
  timeout:
    description: How long one request may make no progress.
    default: 60s
  retries:
    description: How many times a request is retried after a temporary failure.
    default: "7"
  summary:
    description: Write the job summary (in the action only).
    default: "true"
outputs:
  digest:
    description: The digest of the index, such as `sha256:…`. For `upload`, of the blob.
  descriptor:
    description: "One line of JSON: `mediaType`, `digest`, `size`, and the `index-descriptor` annotations if there are any."
  repository:
    description: The first target repository.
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
    description: "With `defer-tags`: the value to pass to a later step as its input `finish`. It holds no secret."
  report:
    description: "`inspect`: the tree, as JSON."
  names:
    description: "`list`: a JSON array of tags, repositories or names."
  images:
    description: "`resolve`: a JSON object from each image, as written, to its pinned reference."
runs:
  using: node24
  main: dist/index.js
