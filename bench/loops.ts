import { Browser } from "../cli/demo/browser.ts";
import { type Instance, newAddress } from "./instance.ts";
import { runJob, setMeter } from "./meter.ts";
import { newPerson, type Person } from "./provider.ts";
import type { Row } from "./table.ts";

/** No limit allows more laps than this in an hour. */
export const MOST_LAPS = 200;

const PASSWORD = "a long password for the benchmark";

/** Something that one person can do over and over. It gives its lap, which gives the outcome that the loop is after. */
interface Loop {
  settings?: Record<string, string>;
  outcome: string;
  prepare(visitor: Visitor): Promise<() => Promise<string>>;
}

export const LOOPS: Record<string, Loop> = {
  returning: { outcome: "/oauth/authorize", prepare: member((visitor) => visitor.signIn()) },
  "a new address each time": {
    outcome: "/oauth/authorize",
    prepare: member((visitor) => visitor.signIn({ email: `${crypto.randomUUID()}@example.org` })),
  },
  refused: {
    outcome: "email_unverified",
    prepare: async (visitor) => () => visitor.signIn({ email_verified: false }),
  },
  "a taken name": {
    settings: { USERNAME_MODE: "ask", RESERVED_USERNAMES: "taken" },
    outcome: "/auth/username",
    async prepare(visitor) {
      await visitor.signIn();
      return () => visitor.post("/auth/username", { username: "taken" });
    },
  },
  "guesses at an old account's password": {
    settings: { OIDC_LINK_BY_PASSWORD: "true" },
    outcome: "/auth/existing",
    async prepare(visitor) {
      await visitor.signIn();
      return () => visitor.post("/auth/existing", { username: visitor.email, password: PASSWORD });
    },
  },
  "first sign-ins that GoToSocial's account refuses": {
    settings: { OIDC_LINK_BY_EMAIL: "false" },
    outcome: "email_in_use",
    async prepare(visitor) {
      await visitor.instance.origin.addUser({ username: "holder", email: visitor.email, password: PASSWORD });
      return () => visitor.signIn();
    },
  },
  "link and unlink": {
    outcome: "/auth/account",
    async prepare(visitor) {
      await visitor.signIn();
      const second = newPerson("second");
      return async () => {
        await visitor.link(second);
        return visitor.post("/auth/account/unlink", { issuer: visitor.instance.provider.url, subject: second.sub });
      };
    },
  },
  "sign in and out": {
    outcome: "/auth/account",
    prepare: member((visitor) => visitor.signIn().then(() => visitor.post("/auth/account/sign_out", {}))),
  },
  "the same sign-out again": {
    outcome: "/auth/account",
    prepare: member((visitor) => visitor.post("/auth/account/sign_out", {})),
  },
  "sign out everywhere": {
    outcome: "/auth/account/signed_out_everywhere",
    prepare: member((visitor) => visitor.signIn().then(() => visitor.post("/auth/account/sign_out_everywhere", {}))),
  },
  "the provider's logout": { outcome: "/auth/backchannel-logout", prepare: member(logOutAtProvider) },
  "the same, ending apps": {
    settings: { OIDC_LOGOUT_ENDS_APPS: "true" },
    outcome: "/auth/backchannel-logout",
    prepare: member(logOutAtProvider),
  },
  passwords: {
    settings: { PASSWORD_SIGN_IN: "true" },
    outcome: "/oauth/authorize",
    async prepare(visitor) {
      await visitor.instance.origin.addUser({ username: "bot", email: visitor.email, password: PASSWORD });
      return () =>
        visitor.openApp().then(() => visitor.post("/auth/sign_in", { username: visitor.email, password: PASSWORD }));
    },
  },
};

async function logOutAtProvider(visitor: Visitor): Promise<string> {
  await visitor.signIn();
  const token = await visitor.instance.provider.logoutToken(visitor.person);
  return visitor.post("/auth/backchannel-logout", { logout_token: token });
}

function member(lap: (visitor: Visitor) => Promise<string>): Loop["prepare"] {
  return async (visitor) => {
    await visitor.signIn();
    return () => lap(visitor);
  };
}

export async function loopRows(instance: Instance): Promise<Row[]> {
  const counts: string[] = [];
  let most = 0;
  for (const [name, loop] of Object.entries(LOOPS)) {
    const rows = await writtenInAnHour(instance, loop);
    counts.push(`${name} ${rows.toLocaleString("en")}`);
    most = Math.max(most, rows);
  }
  const figure = "Most rows that one identity's loop writes in an hour";
  return [
    { figure, measured: most.toLocaleString("en"), beside: counts.join("; "), target: "a bound", met: most < Infinity },
  ];
}

/** Runs a loop until it writes no more, and has the scheduled job clear up after it. Infinity if it never stops. */
async function writtenInAnHour(instance: Instance, loop: Loop): Promise<number> {
  const { url, worker } = instance;
  const lap = await startLoop(instance, loop);
  let total = 0;
  for (let laps = 0; laps < MOST_LAPS; laps++) {
    const rows = await lap();
    total += rows;
    if (rows > 0) continue;
    await worker.sqlBatch(["update verdicts set expires_at = 0", "update events set at = 0"]);
    await runJob(url);
    return total + (await setMeter(url, {})).rowsWritten;
  }
  return Infinity;
}

/**
 * Gives a function that runs one lap and counts the rows that it wrote. The first lap must reach the loop's outcome.
 * Re-checks are on, since they add to what a sign-in writes.
 */
export async function startLoop(instance: Instance, loop: Loop): Promise<() => Promise<number>> {
  const mode = { count: true, settings: { OIDC_RECHECK: "1d", ...loop.settings } };
  const written = async (): Promise<number> => (await setMeter(instance.url, mode)).rowsWritten;
  await written();
  const lap = await loop.prepare(new Visitor(instance));
  await written();
  let isFirst = true;
  return async () => {
    const outcome = await lap();
    if (isFirst && outcome !== loop.outcome) throw new Error(`The loop gave ${outcome}, not ${loop.outcome}.`);
    isFirst = false;
    return written();
  };
}

/** One person's browser. Each step gives the error code or the path that it ends on. */
class Visitor {
  readonly person = newPerson("looper");
  readonly email = `${this.person.sub}@example.org`;
  readonly #browser = new Browser();

  constructor(readonly instance: Instance) {}

  async openApp(): Promise<void> {
    await this.#browser.send(this.instance.client.authorizeUrl());
  }

  async signIn(claims = {}): Promise<string> {
    await this.openApp();
    return this.#go("/auth/sign_in?provider=default", undefined, { ...this.person, ...claims });
  }

  link(person: Person): Promise<string> {
    return this.#go("/auth/account/link", { provider: "default" }, person);
  }

  post(path: string, form: Record<string, string>): Promise<string> {
    return this.#go(path, form, this.person);
  }

  async #go(path: string, form: Record<string, string> | undefined, person: Person): Promise<string> {
    const { url, provider } = this.instance;
    this.#browser.headers["CF-Connecting-IP"] = newAddress();
    const stopBefore = (next: string): boolean => !next.startsWith(`${url}/auth/`);
    let page = await this.#browser.go(url + path, { form, stopBefore });
    if (page.url.startsWith(`${provider.url}/`)) {
      page = await this.#browser.go(await provider.approve(page.url, person), { stopBefore });
    }
    return page.headers.get("X-Error-Code") ?? new URL(page.url).pathname;
  }
}
