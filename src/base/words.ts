/** Splits a command line at white space, with quotes and backslashes as in a shell, and no expansion. */
export function splitWords(line: string): string[] {
  const words = line.match(/(?:[^\s"'\\]|\\.|"(?:[^"\\]|\\.)*"|'[^']*')+/gs) ?? []
  return words.map((word) =>
    word.replace(
      /\\(.)|"((?:[^"\\]|\\.)*)"|'([^']*)'/gs,
      (_all, escaped?: string, double?: string, single?: string) => {
        return escaped ?? single ?? double?.replace(/\\(["\\])/g, '$1') ?? ''
      },
    ),
  )
}
