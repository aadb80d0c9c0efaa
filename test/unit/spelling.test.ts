import transliterate from "@sindresorhus/transliterate";
import { expect, it } from "vitest";
import { spell } from "../../src/rules/spelling.ts";

/** Letters that the library leaves as they are, or spells as their speakers do not. */
const OWN = /[ξŋɛɔɓɗƙқғңәөұүһ]/u;
const LETTER = /\p{M}|(?=\p{L})[\p{sc=Latin}\p{sc=Greek}\p{sc=Cyrillic}\p{sc=Common}]/u;

const byLibrary = (word) => transliterate(word).toLowerCase().replace(/\p{M}/gu, "");
const differing = (words) => words.filter((word) => spell(word) !== byLibrary(byLibrary(word)));

it("spells each lower-case letter and each mark as the library does", () => {
  const letters = Array.from({ length: 0x20000 }, (_, point) => String.fromCodePoint(point)).filter(
    (each) => LETTER.test(each) && each === each.normalize("NFKC").toLowerCase() && !OWN.test(each.normalize("NFD")),
  );
  expect(letters.length).toBeGreaterThan(3000);
  expect(differing(letters)).toEqual([]);
});

it("spells each pair of Russian letters as the library does", () => {
  const letters = [..."абвгдеёжзийклмнопрстуфхцчшщъыьэюя"];
  expect(differing(letters.flatMap((first) => letters.map((second) => first + second)))).toEqual([]);
});

it("spells the letters that the library does not", () => {
  expect([..."ξŋɛɔɓɗƙқғңәөұүһ"].map(spell).join(" ")).toBe("x ng e o b d k q gh ng a o u u h");
});
