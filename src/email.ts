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
