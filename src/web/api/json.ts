import * as v from "valibot";
import { Failure } from "../../contract/errors.ts";
import { LIMITS } from "../../contract/limits.ts";
import { readText } from "../../lib/http.ts";
import { type Database, databaseOf } from "../../store/database.ts";
import type { Context } from "../context.ts";

const flag = v.optional(v.boolean());

/** The body of a search. */
export const QUERY = { search: v.string(), after: v.optional(v.string()), partial: flag, blocked: flag, refused: flag };

/** A route that takes JSON of this shape and answers with JSON. Names and addresses so stay out of URLs and logs. */
export function takes<const Entries extends v.ObjectEntries>(
  entries: Entries,
  work: (db: Database, body: v.InferOutput<v.ObjectSchema<Entries, undefined>>, c: Context) => Promise<unknown>,
): (c: Context) => Promise<Response> {
  const schema = v.pipe(v.string(), v.parseJson(), v.object(entries));
  return async (c) => {
    const body = v.safeParse(schema, await readText(c.req.raw, LIMITS.apiBytes, "The body"), { abortEarly: true });
    if (!body.success) {
      throw new Failure("invalid_request", `The body has no valid ${v.getDotPath(body.issues[0]) ?? "JSON"}.`);
    }
    return c.json((await work(databaseOf(c.env), body.output, c)) ?? {});
  };
}
