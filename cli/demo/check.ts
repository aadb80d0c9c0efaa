import { APP_PATH } from "./app.ts";
import { Browser } from "./browser.ts";
import type { Account } from "./client.ts";
import type { Demo } from "./demo.ts";
import { PEOPLE, type Person } from "./people.ts";

export interface Checked {
  email: string;
  claimed: string;
  expected: Account;
  /** What the origin reports, or why the sign-in did not get that far. */
  reported: Account | { error: string };
  ok: boolean;
}

/** Signs each of the demo's people in, as a browser would. */
export async function checkDemo(demo: Demo): Promise<Checked[]> {
  const results: Checked[] = [];
  for (const person of PEOPLE) {
    const { claims, expected } = person;
    const reported = await signIn(demo, person);
    const ok = "username" in reported && reported.username === expected.username && reported.role === expected.role;
    results.push({ email: claims.email, claimed: claims.preferred_username, expected, reported, ok });
  }
  return results;
}

async function signIn({ url, client }: Demo, { claims }: Person): Promise<Checked["reported"]> {
  const browser = new Browser();
  const atProvider = await browser.go(client.authorizeUrl());
  const consent = atProvider.url.startsWith(`${url}/`)
    ? atProvider
    : await browser.go(`${atProvider.url}?as=${claims.sub}`);
  if (!consent.url.startsWith(`${url}/oauth/authorize`)) {
    return { error: consent.headers.get("X-Error-Code") ?? `stopped at ${new URL(consent.url).pathname}` };
  }
  const back = await browser.go(consent.url, { form: {}, stopBefore: (next) => next.startsWith(url + APP_PATH) });
  const account = await client.redeem(new URL(back.url).searchParams.get("code") ?? "");
  const accountPage = await browser.go(`${url}/auth/account`);
  return accountPage.text.includes(`@${account.username}@`)
    ? account
    : { error: "the account page does not show the account" };
}
