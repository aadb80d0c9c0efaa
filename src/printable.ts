/** The two joiners stay where they may be doing their job: in emoji, and in scripts such as Persian. */
const INVISIBLE = /(?!(?<=[^\p{ASCII}\p{C}])[\u200c\u200d])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;

/** Text from a file, a person or a provider cannot move the cursor, start a line or reverse one. */
export function printable(text: string): string {
  const escape16 = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replace(INVISIBLE, (character) => character.split("").map(escape16).join(""));
}

/** The text that may have been printed so. */
export function unescaped(printed: string): string {
  return printed.replace(/\\u([\da-f]{4})/g, (_, unit: string) => String.fromCharCode(Number.parseInt(unit, 16)));
}
