// Letters that are not just an ASCII one with an accent. The same name must always give the same username.

/** As @sindresorhus/transliterate spells them, which a test holds. Its whole table would add 8 KiB to the bundle. */
const spellCommon = speller(
  "ß:ss ä:ae ö:oe ü:ue æ:ae œ:oe ø:o þ:th ð:d đ:d ı:i ł:l ħ:h ə:a",
  "α:a β:v γ:g δ:d ε:e ζ:z η:i θ:th ι:i κ:k λ:l μ:m ν:n ο:o π:p ρ:r σ:s ς:s τ:t υ:y φ:f χ:x ψ:ps ω:o",
  "ъе:ye ый:iy тс:ts а:a б:b в:v г:g д:d е:e ё:yo ж:zh з:z и:i й:y к:k л:l м:m н:n о:o п:p р:r с:s т:t у:u ф:f",
  "х:kh ц:ts ч:ch ш:sh щ:sch ъ: ы:y ь: э:e ю:yu я:ya є:ye і:i ї:yi ґ:g ќ:kj љ:lj њ:nj",
  // Marks of Arabic and Thaana, which can ornament a name in another script.
  "\u0640:_ \u064f:u \u07a6:a \u07a7:aa \u07a8:i \u07a9:ee \u07aa:u \u07ab:oo \u07ac:e \u07ad:ey \u07ae:o \u07af:oa",
);

/** Letters of living alphabets that the library leaves as they are, or spells as their speakers do not. */
const spellRare = speller("ξ:x ŋ:ng ɛ:e ɔ:o ɓ:b ɗ:d ƙ:k қ:q ғ:gh ң:ng ә:a ө:o ұ:u ү:u һ:h");

/** A lower-case word in ASCII, as far as that is known. */
export function spell(word: string): string {
  // Twice, since stripping accents uncovers more letters.
  return spellOnce(spellOnce(word));
}

function spellOnce(word: string): string {
  return spellCommon(spellRare(word).normalize())
    .normalize("NFD")
    .replace(/[\p{Diacritic}\p{M}]/gu, "");
}

function speller(...lists: string[]): (word: string) => string {
  const pairs = lists.flatMap((list) => list.split(" ")).map((pair) => pair.split(":"));
  const spellings: Record<string, string> = Object.fromEntries(pairs);
  const pattern = new RegExp(Object.keys(spellings).join("|"), "gu");
  return (word) => word.replace(pattern, (letters) => spellings[letters] ?? letters);
}
