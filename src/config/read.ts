import * as v from "valibot";
import { Failure } from "../contract/errors.ts";
import { unwrap } from "./values.ts";

export type Variables = Readonly<Record<string, unknown>>;

type Group = v.ObjectSchema<v.ObjectEntries, undefined>;

/** Either the settings, or a sentence for each one at fault. */
export type Reading<Settings> = { settings: Settings; faults: [] } | { settings?: undefined; faults: string[] };

/** A blank counts as unset, except here, where it means "nobody" and the default would make admins. */
const MAY_BE_BLANK = "adminGroups";

/** `clientId` with the prefix `OIDC_` is `OIDC_CLIENT_ID`. */
export function settingName(key: string, prefix = ""): string {
  return prefix + key.replace(/[A-Z]/g, "_$&").toUpperCase();
}

export function read<Schema extends Group>(
  schema: Schema,
  env: Variables,
  prefix = "",
): Reading<v.InferOutput<Schema>> {
  const given = Object.keys(schema.entries)
    .map((key) => [key, env[settingName(key, prefix)]] as const)
    .filter(([key, value]) => value !== undefined && (key === MAY_BE_BLANK || !isBlank(value)));
  const result = v.safeParse(schema, Object.fromEntries(given), { abortPipeEarly: true, message: "is required" });
  if (result.success) return { settings: result.output, faults: [] };
  return {
    faults: result.issues.map((issue) => `${settingName(String(issue.path?.[0].key), prefix)} ${issue.message}.`),
  };
}

function isBlank(value: unknown): boolean {
  return value === null || (typeof value === "string" && unwrap(value) === "");
}

export function misconfigured(faults: string[]): Failure {
  return new Failure("misconfigured", [...new Set(faults)].join(" "));
}

export function insist<Settings>({ settings, faults }: Reading<Settings>): Settings {
  if (settings === undefined) throw misconfigured(faults);
  return settings;
}
