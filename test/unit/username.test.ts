import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { cleanUsername, strictUsername } from "../../src/rules/username.ts";

describe("cleaning a claim", () => {
  it.each([
    ["Marx Is Great", "marx_is_great"],
    ["two  spaces", "two__spaces"],
    ["tab\tand\u00a0space", "tab_and_space"],
    ["ann@example.org", "ann"],
    ["@ann@social.example.org", "ann"],
    ["ann+fedi@example.org", "ann_fedi"],
    ["m@rk", "m_rk"],
    ["CORP\\ann", "corp_ann"],
    ["--a__b--", "a_b"],
    ["D’Arcy O´Neil", "darcy_oneil"],
    ["sun🌞shine 👩🏽‍🚀🇳🇿", "sunshine"],
    ["Zoë", "zoe"],
    ["Jose\u0301", "jose"],
    ["Straße", "strasse"],
    ["Łukasz Ørsted", "lukasz_orsted"],
    ["İpek", "ipek"],
    ["Nguyễn Đức", "nguyen_duc"],
    ["Ｆｕｌｌ 𝐁𝐨𝐥𝐝", "full_bold"],
    ["Νίκος", "nikos"],
    ["Ἀλέξης", "alexis"],
    ["Игорь Петров", "igor_petrov"],
    ["Қайрат", "qayrat"],
    ["zero\u200bwidth", "zerowidth"],
  ])("makes %j into %s", (claim, name) => {
    expect(cleanUsername([claim])).toBe(name);
  });

  it.each(["山田", "ann 山田", "محمد", "דוד", "김", "🎉", "...", "@"])("passes over %j for the next claim", (claim) => {
    expect(cleanUsername([claim, "next"])).toBe("next");
  });

  it("falls back to user after the last claim", () => {
    expect(cleanUsername(["山田", "!!"])).toBe("user");
    expect(cleanUsername([])).toBe("user");
  });

  const claims = fc.array(
    fc.oneof(
      fc.string(),
      fc.string({ unit: "binary", maxLength: 90, size: "max" }),
      fc.string({ unit: "grapheme" }),
      fc.emailAddress(),
    ),
  );

  it("always gives a name that GoToSocial accepts", () => {
    fc.assert(
      fc.property(claims, (all) => /^[a-z0-9_]{1,64}$/.test(cleanUsername(all))),
      { seed: 1, numRuns: 1000 },
    );
  });

  it("changes nothing the second time", () => {
    fc.assert(
      fc.property(claims, (all) => cleanUsername([cleanUsername(all)]) === cleanUsername(all)),
      { seed: 2, numRuns: 1000 },
    );
  });
});

describe("strict mode", () => {
  it("mends only case, spaces and length", () => {
    expect(strictUsername(" Still Fine ")).toBe("still_fine");
    expect(strictUsername("x".repeat(70))).toBe("x".repeat(64));
  });

  it.each(["who@where", "50%", "José", "anne-marie", ""])("refuses %j", (claim) => {
    expect(strictUsername(claim)).toBeUndefined();
  });
});
