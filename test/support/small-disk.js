/** Options for a run in which no file may grow beyond about this size, as on a disk that fills up. POSIX only. */
export const diskFullAt = (bytes) => ({ under: ['sh', '-c', `ulimit -f ${Math.ceil(bytes / 512)} && exec "$@"`, 'sh'] })
