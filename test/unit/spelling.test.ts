import { createHash } from "node:crypto";
import { describe, expect, it } from "vitest";
import { spell } from "../../src/rules/username.ts";

const range = (first, last) =>
  Array.from({ length: last - first + 1 }, (_, index) => String.fromCodePoint(first + index));
const isLowerCase = (each) => /\p{L}/u.test(each) && each === each.normalize("NFKC").toLowerCase();
const digestOf = (words) => createHash("sha256").update(words.map(spell).join(" ")).digest("hex").slice(0, 16);

it.each([
  ["größe", "groesse"],
  ["łódź", "lodz"],
  ["αλέξης", "alexis"],
  ["щёлково", "schyolkovo"],
  ["ɔ\u0308", "oe"],
])("spells %s as %s", (word, spelled) => {
  expect(spell(word)).toBe(spelled);
});

it("spells the letters that the library does not", () => {
  expect([..."ξŋɛɔɓɗƙқғңәөұүһ"].map(spell).join(" ")).toBe("x ng e o b d k q gh ng a o u u h");
});

// The digests were made with the released code. An update of the library that changes one would change usernames.
describe("spells as the released Worker does", () => {
  it.each([
    ["Latin", 0x61, 0x2af, "d74ad40ed851dd5c"],
    ["further Latin", 0x1e00, 0x1eff, "b3be9cabe2df45c3"],
    ["Greek", 0x370, 0x3ff, "4c42313a9b43768a"],
    ["Cyrillic", 0x400, 0x52f, "dd061650298c85cd"],
  ])("each %s letter", (_script, first, last, digest) => {
    expect(digestOf(range(first, last).filter(isLowerCase))).toBe(digest);
  });

  it("each pair of Russian letters", () => {
    const letters = [..."абвгдеёжзийклмнопрстуфхцчшщъыьэюя"];
    expect(digestOf(letters.flatMap((first) => letters.map((second) => first + second)))).toBe("2f6f47b8918ffcd3");
  });
});
