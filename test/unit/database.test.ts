import { expect, it } from "vitest";
import { read } from "../../src/store/database.ts";
import { users } from "../../src/store/schema.ts";

/** What a query with a secret parameter fails with, when D1 throws this text. */
function failureAfter(text) {
  const statement = { bind: () => statement, raw: () => Promise.reject(new Error(`D1_ERROR: ${text}`)) };
  return read({ d1: { prepare: () => statement } }, "test.read", (orm) => orm.select().from(users).limit(987654)).catch(
    (failure) => failure,
  );
}

// The texts are those of Cloudflare's "Debug D1" page.
it.each([
  "D1 DB reset because its code was updated.",
  "Internal error while starting up D1 DB storage caused object to be reset.",
  "Network connection lost.",
  "Replica disconnected from primary.",
  "Internal error in D1 DB storage caused object to be reset.",
  "Cannot resolve D1 DB due to transient issue on remote node.",
  "Can't read from request stream because client disconnected.",
])("takes %j for a fault that is worth a retry", async (text) => {
  expect(await failureAfter(text)).toMatchObject({ code: "storage_unavailable", reason: "interrupted" });
});

it.each([
  ["D1 DB exceeded its CPU time limit and was reset.", /exceeded its CPU time/],
  ["D1 DB's isolate exceeded its memory limit and was reset.", /exceeded its memory/],
  ["D1 DB storage operation exceeded timeout which caused object to be reset.", /exceeded its timeout/],
  ["Your account has exceeded D1's free tier daily row write limit.", /midnight UTC/],
  ["Exceeded maximum DB size.", /is full/],
  ["Your account has exceeded D1's maximum account storage limit, please contact Cloudflare", /is full/],
  ["D1 DB is overloaded. Too many requests queued.", /overloaded/],
  ["no such column: unlinked_at", /not migrated/],
])("explains %j, does not retry it, and quotes no parameter", async (text, explanation) => {
  const { message, reason, cause } = await failureAfter(text);
  expect(message).toMatch(explanation);
  expect([reason, cause, message.includes("987654")]).toEqual([undefined, undefined, false]);
});
