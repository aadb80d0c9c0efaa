import * as v from "valibot";
import { CommandError } from "../command-error.ts";
import { insist, type Outcome, type Wrangler } from "./wrangler.ts";

const LOG_IN = "If you are not logged in, run `npx wrangler login` or set CLOUDFLARE_API_TOKEN.";

/** A kind of storage, and how wrangler lists and creates one. */
export interface Storage {
  kind: string;
  list: string[];
  create: string[];
  listed: v.GenericSchema<unknown, { name: string; id: string }>;
}

export const DATABASE: Storage = {
  kind: "D1 database",
  list: ["d1", "list", "--json"],
  create: ["d1", "create"],
  listed: v.pipe(
    v.object({ name: v.string(), uuid: v.string() }),
    v.transform(({ name, uuid }) => ({ name, id: uuid })),
  ),
};

export const NAMESPACE: Storage = {
  kind: "KV namespace",
  list: ["kv", "namespace", "list"],
  create: ["kv", "namespace", "create"],
  listed: v.pipe(
    v.object({ title: v.string(), id: v.string() }),
    v.transform(({ title, id }) => ({ name: title, id })),
  ),
};

/** The names of the deployed Worker's secrets: none, before the first deploy. */
export async function deployedSecrets(wrangler: Wrangler): Promise<string[]> {
  const outcome = await wrangler(["secret", "list", "--format", "json"], "captured");
  if (!outcome.ok && /Worker "[^"]*".* not found/.test(outcome.stderr)) return [];
  insist(outcome, `Cannot list the Worker's secrets, so nothing was changed. ${LOG_IN}`);
  return listIn(outcome, v.object({ name: v.string() })).map((secret) => secret.name);
}

/** The id of the account's storage of that name, which is created if there is none. */
export async function findOrCreate(wrangler: Wrangler, storage: Storage, name: string): Promise<string> {
  const list = await wrangler(storage.list, "captured");
  insist(list, `Cannot list the account's ${storage.kind}s.`);
  const existing = listIn(list, storage.listed).find((item) => item.name === name);
  if (existing) return existing.id;

  const created = await wrangler([...storage.create, name], "captured");
  insist(created, `Cannot create the ${storage.kind} ${name}.`);
  // Neither command has JSON output. Each prints the lines to add to wrangler.toml.
  const id = /^(?:database_)?id = "([\w-]+)"/m.exec(created.stdout)?.[1];
  if (id) return id;
  throw new CommandError(`The ${storage.kind} ${name} was created, but wrangler did not give its id. Deploy again.`);
}

function listIn<Item>({ stdout }: Outcome, item: v.GenericSchema<unknown, Item>): Item[] {
  // Notices, such as the one about a proxy, can surround the JSON.
  const json = /^\[(?:\]|\r?\n.*^\])/ms.exec(stdout)?.[0];
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson(), v.array(item)), json);
  if (parsed.success) return parsed.output;
  throw new CommandError(`Expected a JSON list from wrangler, but it printed:\n${stdout}`);
}
