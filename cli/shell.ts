/** One command line, with each word quoted as far as a shell needs. */
export function forShell(...words: string[]): string {
  return words.map((word) => (/^[\w./:-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`)).join(" ");
}
