import { Browser } from "../cli/demo/browser.ts";
import { ALLOWANCE } from "../src/contract/limits.ts";
import { DAY, HOUR, MINUTE } from "../src/lib/time.ts";
import { type Instance, newAddress } from "./instance.ts";
import { runJob, setMeter } from "./meter.ts";
import { newPerson, type Person } from "./provider.ts";

/** 2% of the free plan's daily writes. */
export const MOST_WRITTEN = 2000;

/** The batches that a loop runs through. The rest of its allowance is marked as spent. */
const LEFT = 12;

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
    outcome: "/auth/account/sign_out_everywhere",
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

/**
 * Runs a loop until it writes no more, has the job clear up after it, and scales that to a day's allowance. Re-checks
 * are on, since they add to what a sign-in writes.
 */
export async function mostWrittenBy(instance: Instance, loop: Loop): Promise<number> {
  const { url, worker } = instance;
  const mode = { count: true, settings: { OIDC_RECHECK: "1d", ...loop.settings } };
  const written = async (): Promise<number> => (await setMeter(url, mode)).rowsWritten;
  const age = async (expiry: number): Promise<void> => {
    await worker.sql("update verdicts set expires_at = ?", expiry);
    await worker.sql("update events set at = 0");
  };

  await written();
  const lap = await loop.prepare(new Visitor(instance));
  const outcome = await lap();
  if (outcome !== loop.outcome) throw new Error(`The loop gave ${outcome}, not ${loop.outcome}.`);
  await runWhatIsDueSoon(instance);
  await age(expiryLeaving(LEFT));
  await runJob(url);
  await written();

  let total = 0;
  for (let laps = 0; laps < 2 * LEFT; laps++) {
    await lap();
    await runWhatIsDueSoon(instance);
    const rows = await written();
    total += rows;
    if (rows > 0) continue;
    await age(0);
    await runJob(url);
    return Math.ceil(((total + (await written())) * (ALLOWANCE.atOnce + ALLOWANCE.daily)) / LEFT);
  }
  return Infinity;
}

/** A sign-out brings a re-check forward, and an ending is swept again: a patient person waits for both. */
async function runWhatIsDueSoon({ url, worker }: Instance): Promise<void> {
  const soon = Date.now() + HOUR;
  const due = [
    ...(await worker.sql("update checks set due_at = ? where due_at < ? returning 1", Date.now(), soon)),
    ...(await worker.sql(
      "update endings set due_at = 0, owed_at = owed_at - ? where due_at < ? returning 1",
      HOUR,
      soon,
    )),
  ];
  if (due.length === 0) return;
  await worker.sql("update checks set excused_at = excused_at - ?", HOUR);
  await worker.sql("update identities set last_sign_in_at = last_sign_in_at - ?", HOUR);
  await runJob(url);
}

/** When an identity's last verdict expires if it has `left` batches to spend. */
function expiryLeaving(left: number): number {
  return Date.now() + HOUR + ((ALLOWANCE.atOnce - left) * DAY) / ALLOWANCE.daily + MINUTE;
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
