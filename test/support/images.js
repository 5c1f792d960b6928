// Deterministic builders of test content. A blob is `{descriptor, digest, bytes}`; an image, index or artifact
// ("content") adds `json`, `blobs` (its config and layers) and `children` (the content that an index lists).
export { attestation, attested, referrer } from './images/artifacts.js'
export { elf, pe } from './images/binaries.js'
export { blob, digestOf, manifestOf, mediaTypes, walk } from './images/content.js'
export { image, index } from './images/image.js'
export { foreignLayer, layer } from './images/layer.js'
export { writeLayout } from './images/layout.js'
export { linkedElf } from './images/linked-elf.js'
export { tar } from './images/tar.js'
