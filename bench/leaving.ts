import type { Bundle } from "../cli/demo/bundle.ts";
import { standIn } from "../cli/demo/stand-in/stand-in.ts";
import { HOUR, MINUTE, SECOND } from "../src/lib/time.ts";
import { type Instance, withWorker } from "./instance.ts";
import { runJob, setMeter, WRAPPER } from "./meter.ts";
import { newPerson, type Person, startProvider } from "./provider.ts";
import { signIn } from "./sign-in.ts";
import type { Row } from "./table.ts";

const PEOPLE = 100;
const REVOCATIONS = 30;
const APPS_EACH = 2;

/** The free plan's limit on a run's fetches, and on its queries. */
const SUBREQUESTS = 50;

/** A trigger is never exactly on time, so a re-check that is due after an hour may miss the twelfth run. */
const TICK = 5 * MINUTE - SECOND;

const REFUSALS: Record<string, () => Response> = {
  "a refusal": () => Response.json({ error: "invalid_grant" }, { status: 400 }),
  "an error for that person alone": () => Response.json({ error: "Disabled" }, { status: 401 }),
};

/** The scheduled job on a simulated clock, with OIDC_RECHECK = "1h" and a provider that has userinfo. */
export async function leavingRows(bundle: Bundle): Promise<Row[]> {
  const gone = new Map<string, () => Response>();
  const provider = await startProvider({
    hasUserinfo: true,
    lifetime: "1 day",
    refusalOf: ({ sub }) => gone.get(sub)?.(),
  });
  const setUp = { wrapper: WRAPPER, settings: { OIDC_RECHECK: "1h" } };
  const origin = await standIn();
  const instance = await withWorker(origin, provider, bundle, setUp);
  try {
    const people = Array.from({ length: PEOPLE }, (_, at) => newPerson(`member${at}`));
    const blocked = people.slice(0, REVOCATIONS);
    for (const person of [
      ...people,
      ...Array(APPS_EACH - 1)
        .fill(blocked)
        .flat(),
    ])
      await signIn(instance, person);
    const hasApps = (some: Person[]): boolean =>
      [...origin.records.tokens.values()].some(({ user }) => some.some(({ name }) => name === user.username));
    const clock = new Clock(instance);
    const rows: Row[] = [];

    for (const [how, refusal] of Object.entries(REFUSALS)) {
      const leaver = await confirmedLast(instance, clock, people.slice(REVOCATIONS));
      gone.set(leaver.sub, refusal);
      const figure = `A leaver among ${PEOPLE}, just re-checked, is signed out after ${how}`;
      rows.push(await clock.row(figure, 90, () => !hasApps([leaver])));
    }

    await instance.worker.sql(
      `insert into endings (username, external_id, cause, owed_at, due_at)
        select username, subject, 'blocked', ?1, ?1 from users join accounts on user_id = id
        where username in (select value from json_each(?2))`,
      Date.now() + clock.offset,
      JSON.stringify(blocked.map(({ name }) => name)),
    );
    const figure = `${REVOCATIONS} revocations of ${APPS_EACH} apps each finish, beside those re-checks`;
    return [...rows, await clock.row(figure, 60, () => !hasApps(blocked))];
  } finally {
    await Promise.all([instance.stop(), provider.stop()]);
  }
}

/** The worst moment to leave is right after a re-check. Runs the job until one of these people has had one. */
async function confirmedLast({ worker }: Instance, clock: Clock, among: Person[]): Promise<Person> {
  for (;;) {
    await clock.tick();
    const rows = await worker.sql(
      "select subject from checks where vouched_at > ?",
      Date.now() + clock.offset - MINUTE,
    );
    const person = among.find(({ sub }) => rows.some(({ subject }) => subject === sub));
    if (person) return person;
  }
}

class Clock {
  offset = 0;

  constructor(readonly instance: Instance) {}

  /** Runs the job at its next time, and gives what that run has spent. */
  async tick(): Promise<{ fetches: number; d1: number }> {
    this.offset += TICK;
    const mode = { count: true, clockOffset: this.offset };
    await setMeter(this.instance.url, mode);
    await runJob(this.instance.url);
    return setMeter(this.instance.url, mode);
  }

  /** @param limit In minutes. */
  async row(figure: string, limit: number, isDone: () => boolean): Promise<Row> {
    if (isDone()) throw new Error(`Nothing is left to do for: ${figure}`);
    const began = this.offset;
    const runs = [];
    while (!isDone() && this.offset - began < 4 * HOUR) runs.push(await this.tick());
    const minutes = 5 * runs.length;
    const [fetches, queries] = [Math.max(...runs.map((run) => run.fetches)), Math.max(...runs.map((run) => run.d1))];
    return {
      figure,
      measured: `${isDone() ? "" : "over "}${minutes} simulated minutes`,
      beside: `at most ${fetches} fetches and ${queries} queries in a run`,
      target: `${limit} minutes`,
      met: minutes <= limit && Math.max(fetches, queries) <= SUBREQUESTS,
    };
  }
}
