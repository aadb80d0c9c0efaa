import type { Instance } from "./instance.ts";
import { setMeter } from "./meter.ts";

/** Rows read by each of an operator's requests. */
export type Reads = Record<"whole" | "bounded", Record<string, number>>;

export const MOST_READ = { whole: 200, bounded: 25_000 };

const REQUEST = "-0000-4000-8000-000000000000";

/** Adds `user<from>` up to `user<to - 1>`, with five events each: their first sign-in, three more and a refusal. */
export async function addPeople({ worker, provider }: Instance, from: number, to: number): Promise<void> {
  const people = `with recursive numbers(n) as (select cast(?1 as integer) union all select n + 1 from numbers where n + 1 < ?2),
    people as (select n, 'user' || n as name, 'user' || n || '@example.org' as email, ?3 as issuer from numbers)`;
  const event = (kind: string, index: number): string => `events (at, kind, user_id, issuer, subject, email, request_id)
    select 0, '${kind}', 'id-' || n, issuer, 'sub-' || n, email, printf('%d%07d${REQUEST}', ${index}, n)`;
  const rows = [
    `users (id, subject, email, email_proven, origin_email, origin_email_folded, created_at, session_epoch, blocked_at)
       select 'id-' || n, name, email, 1, email, email, 0, 0, iif(n < 10, 1, null)`,
    "accounts (username, user_id, status) select name, 'id-' || n, 'confirmed'",
    "identities (issuer, subject, user_id, role, groups_seen) select issuer, 'sub-' || n, 'id-' || n, 'user', 1",
    ...["created", "signed_in", "signed_in", "signed_in", "group_not_allowed"].map(event),
  ];
  for (const each of rows) await worker.sql(`${people} insert into ${each} from people`, from, to, provider.url);
}

/** Looks for user `n` in every way, and then erases them. A request that finds the wrong number of things fails. */
export async function readsOf({ url, settings }: Instance, n: number): Promise<Reads> {
  async function cost(route: string, body: object, items?: number): Promise<number> {
    await setMeter(url, { count: true });
    const headers = { Authorization: `Bearer ${settings.ADMIN_TOKEN}` };
    const reply = await fetch(`${url}/auth/api/${route}`, { method: "POST", headers, body: JSON.stringify(body) });
    const text = await reply.text();
    if (!reply.ok || JSON.parse(text).items?.length !== items) throw new Error(`${route}: ${text.slice(0, 300)}`);
    return (await setMeter(url, {})).rowsRead;
  }
  const events = (search: string, items: number): Promise<number> => cost("events/find", { search }, items);
  const users = (search: string, items: number): Promise<number> => cost("users/find", { search }, items);
  return {
    whole: {
      "events by request id": await events(`1${String(n).padStart(7, "0")}${REQUEST}`, 1),
      "events by address": await events(`user${n}@example.org`, 5),
      "events by username": await events(`user${n}`, 5),
      "events by subject": await events(`sub-${n}`, 5),
      "users by address": await users(`user${n}@example.org`, 1),
      "users by an unknown address": await users("nobody@example.org", 0),
      "users by username": await users(`user${n}`, 1),
      "users by subject": await users(`sub-${n}`, 1),
      "the 10 blocked": await cost("users/find", { search: "", blocked: true }, 10),
      erasure: await cost("users/erase", { user: `user${n}`, keepApps: true }),
    },
    bounded: {
      "page of users": await users("", 50),
      "page of events": await events("", 50),
      "users by a part that none has": await users("nobody", 0),
      "events by a part that none has": await events("nobody", 0),
      doctor: await cost("doctor", {}),
    },
  };
}
