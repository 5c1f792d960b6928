/** Of one container, in GiB. */
export const memoryLimit = 2
export const processLimit = 2048
/** A container that prints more bytes is stopped. */
export const outputLimit = 16 * 1024 * 1024
