import { expect, it } from "vitest";
import * as api from "../../src/gotosocial/api.ts";

// An admin's token could suspend an account, which deletes its posts. Whoever adds a name here should have seen that.
it("exports only named operations on GoToSocial's API", () => {
  expect(Object.keys(api).sort()).toEqual([
    "addressOf",
    "clearCaches",
    "invalidateToken",
    "listAccounts",
    "listStaff",
    "listTokens",
    "setDisplayName",
    "whoIs",
  ]);
});
