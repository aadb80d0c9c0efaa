const ATOM = /[^\s\p{C}()<>[\]:;@\\,."]+/u.source;
const ADDRESS = new RegExp(`^${ATOM}(\\.${ATOM})*@${ATOM}(\\.${ATOM})*$`, "u");

/** RFC 5322's dot-atom form, which is what GoToSocial can create an account with. */
export function isEmail(text: string): boolean {
  return ADDRESS.test(text);
}

/** The form in which addresses are compared. The Kelvin sign lowercases to "k", so plain lowercasing would not do. */
export function foldEmail(address: string): string {
  return foldCase(address.trim());
}

/** Lowercases only letters that come back the same, so that no look-alike becomes a plain letter. */
export function foldCase(text: string): string {
  return text.replace(/\p{Lu}/gu, (upper) =>
    upper.toLowerCase().toUpperCase() === upper ? upper.toLowerCase() : upper,
  );
}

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

/** The size of a value as JSON, which is how it goes into a cookie. */
export function jsonBytes(value: unknown): number {
  return new TextEncoder().encode(JSON.stringify(value)).length;
}
