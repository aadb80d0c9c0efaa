import transliterate from "@sindresorhus/transliterate";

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
