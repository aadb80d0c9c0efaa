import type { Instance } from "./instance.ts";
import { type Counts, setMeter } from "./meter.ts";
import { newPerson, type Person } from "./provider.ts";
import { type Contender, signIn } from "./sign-in.ts";

export interface Cost extends Counts {
  username: string;
  /** Of discovery and keys. */
  fetches: number;
}

export interface Costs {
  created: Cost;
  returning: Cost;
}

export interface Scale {
  /** The first john after the others were loaded, who sets the name's cursor. */
  walk: Cost;
  small: Costs & { john: Cost };
  large: Costs & { john: Cost };
}

/** What a new person's sign-in and their next one cost, in a warm isolate. */
export async function costsOf(contender: Contender, name: string): Promise<Costs> {
  await costOf(contender, newPerson(`before_${name}`));
  const person = newPerson(name);
  return { created: await costOf(contender, person), returning: await costOf(contender, person) };
}

/** The same in an empty D1 that is then filled with `johns` users of that name, and later with `others` more. */
export async function costsAtScale(instance: Instance, johns: number, others: number): Promise<Scale> {
  const john = (): Promise<Cost> => costOf(instance, newPerson("john"));
  await addUsers(instance, "john", johns);
  const walk = await john();
  const small = { john: await john(), ...(await costsOf(instance, "ann")) };
  await addUsers(instance, "someone", others);
  return { walk, small, large: { john: await john(), ...(await costsOf(instance, "bea")) } };
}

async function costOf(contender: Contender, person: Person): Promise<Cost> {
  const before = fetchesAt(contender);
  await setMeter(contender.url, { count: true });
  const { username } = await signIn(contender, person);
  return { ...(await setMeter(contender.url, {})), username, fetches: fetchesAt(contender) - before };
}

function fetchesAt({ provider }: Contender): number {
  return provider.calls.filter((call) => call !== "token").length;
}

/** `name`, `name1`, `name2` and so on, each with the rows that one sign-in leaves. */
async function addUsers({ worker, provider }: Instance, name: string, count: number): Promise<void> {
  const people = `with recursive numbers(n) as (select 0 union all select n + 1 from numbers where n + 1 < ?2),
    people as (select id, id || '@example.org' as email, ?3 as issuer from (select ?1 || iif(n, n, '') as id from numbers))`;
  const rows = [
    `users (id, subject, email, email_proven, origin_email, origin_email_folded, origin_role, created_at, session_epoch)
       select id, id, email, 1, email, email, 'user', 0, 0`,
    "accounts (username, user_id, status) select id, id, 'confirmed'",
    "identities (issuer, subject, user_id, role, groups_seen) select issuer, id, id, 'user', 1",
    "events (at, kind, user_id, issuer, subject, email, attempt) select 0, 'created', id, issuer, id, email, id",
  ];
  for (const each of rows) await worker.sql(`${people} insert into ${each} from people`, name, count, provider.url);
}
