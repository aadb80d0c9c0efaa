import transliterate from "@sindresorhus/transliterate";
import type { Settings } from "../config/settings.ts";
import { LIMITS } from "../contract/limits.ts";

/** Letters of living alphabets that the library leaves as they are, or spells as their speakers do not. */
const OWN_SPELLINGS = new Map([
  ["ξ", "x"],
  ["ŋ", "ng"],
  ["ɛ", "e"],
  ["ɔ", "o"],
  ["ɓ", "b"],
  ["ɗ", "d"],
  ["ƙ", "k"],
  ["қ", "q"],
  ["ғ", "gh"],
  ["ң", "ng"],
  ["ә", "a"],
  ["ө", "o"],
  ["ұ", "u"],
  ["ү", "u"],
  ["һ", "h"],
]);

/** A lower-case word in ASCII, as far as that is known. The same name must always give the same username. */
export function spell(word: string): string {
  // Twice, since stripping accents uncovers more letters.
  return spellOnce(spellOnce(word));
}

function spellOnce(word: string): string {
  const respelled = [...word].map((letter) => OWN_SPELLINGS.get(letter) ?? letter).join("");
  return transliterate(respelled).toLowerCase().replace(/\p{M}/gu, "");
}

const FALLBACK = "user";

const VALID = /^[a-z0-9_]+$/;
const DOMAIN = /(?<=.)@[^@\s.]+(\.[^@\s.]+)+$/;
const APOSTROPHES = /['`´‘’‛′＇ʹʻʼʾʿ]/g;
const EMOJI = /\p{Extended_Pictographic}|\p{Emoji_Modifier}|\p{Regional_Indicator}|[#*\d]\uFE0F?\u20E3/gu;
const INVISIBLE = /[\p{Default_Ignorable_Code_Point}]/gu;
const OTHER_SCRIPT = /(?![\p{sc=Latin}\p{sc=Greek}\p{sc=Cyrillic}\p{sc=Common}])\p{L}/u;

/** The claim as a username, if case, spaces and length are all that is wrong with it. */
export function strictUsername(claim: string): string | undefined {
  const name = claim.trim().toLowerCase().replaceAll(" ", "_");
  return VALID.test(name) ? name.slice(0, LIMITS.usernameLength) : undefined;
}

/** The username made from the first claim that gives one. */
export function cleanUsername(claims: string[]): string {
  for (const claim of claims) {
    const name = usernameFrom(claim);
    if (name) return name;
  }
  return FALLBACK;
}

export function usernameFrom(claim: string): string | undefined {
  return strictUsername(claim) ?? (spellInAscii(claim.trim().slice(0, 1000).replace(DOMAIN, "")) || undefined);
}

function spellInAscii(claim: string): string | undefined {
  const plain = claim
    .replace(EMOJI, "")
    .replace(APOSTROPHES, "")
    .replace(INVISIBLE, "")
    .normalize("NFKC")
    .toLowerCase();
  // A guessed reading of another script is often wrong, and the name is for life.
  if (OTHER_SCRIPT.test(plain)) return undefined;
  const spelled = plain.replace(/[\p{L}\p{M}]+/gu, spell);
  if (/(?![a-z])\p{L}/u.test(spelled)) return undefined;
  return spelled
    .split(/[^a-z0-9]+/)
    .filter(Boolean)
    .join("_")
    .slice(0, LIMITS.usernameLength);
}

/** How a user without an account gets a name. `reserved` names count as taken. */
export type Naming =
  { mode: "first_free" | "exact"; name: string; reserved: string[] } | { mode: "ask" } | { mode: "invalid" };

/** The username that a provider's claims give. Blank if none will do. */
export function nameFrom(claims: string[], { usernameMode }: Settings): string {
  return usernameMode === "strict" ? (strictUsername(claims[0] ?? "") ?? "") : cleanUsername(claims);
}

export function namingFor(name: string, { usernameMode, reservedUsernames: reserved }: Settings): Naming {
  if (usernameMode === "ask") return { mode: "ask" };
  return name ? { mode: "first_free", name, reserved } : { mode: "invalid" };
}

export function chosenName(name: string, { reservedUsernames: reserved }: Settings): Naming {
  return { mode: "exact", name, reserved };
}
