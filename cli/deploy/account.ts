import * as v from "valibot";
import { CommandError } from "../command-error.ts";
import { insist, type Outcome, type Wrangler } from "./wrangler.ts";

const LOG_IN = "If you are not logged in, run `npx wrangler login` or set CLOUDFLARE_API_TOKEN.";

/** The names of the deployed Worker's secrets: none, before the first deploy. */
export function deployedSecrets(wrangler: Wrangler): string[] {
  const outcome = wrangler(["secret", "list", "--format", "json"], "captured");
  if (!outcome.ok && /Worker "[^"]*".* not found/.test(outcome.stderr)) return [];
  insist(outcome, `Cannot list the Worker's secrets, so nothing was changed. ${LOG_IN}`);
  return listIn(outcome, v.object({ name: v.string() })).map((secret) => secret.name);
}

/** The id of the account's database of that name, which is created if there is none. */
export function ensureDatabase(wrangler: Wrangler, name: string): string {
  const existing = findDatabase(wrangler, name);
  if (existing) return existing;
  // `d1 create` has no JSON output, so the id is read from the list.
  insist(wrangler(["d1", "create", name], "captured"), `Cannot create the D1 database ${name}.`);
  const created = findDatabase(wrangler, name);
  if (created) return created;
  throw new CommandError(`The D1 database ${name} was created but is not listed yet. Deploy again.`);
}

function findDatabase(wrangler: Wrangler, name: string): string | undefined {
  const outcome = wrangler(["d1", "list", "--json"], "captured");
  insist(outcome, "Cannot list the account's D1 databases.");
  const databases = listIn(outcome, v.object({ name: v.string(), uuid: v.string() }));
  return databases.find((database) => database.name === name)?.uuid;
}

function listIn<Item>({ stdout }: Outcome, item: v.GenericSchema<unknown, Item>): Item[] {
  // Notices, such as the one about a proxy, can surround the JSON.
  const json = /^\[(?:\]|\r?\n.*^\])/ms.exec(stdout)?.[0];
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson(), v.array(item)), json);
  if (parsed.success) return parsed.output;
  throw new CommandError(`Expected a JSON list from wrangler, but it printed:\n${stdout}`);
}
