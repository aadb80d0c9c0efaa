import * as v from "valibot";
import { ACCOUNT_STATUSES, ROLES } from "../../db/vocabulary.ts";
import { CONFLICTS, IMPORTED } from "../../transfer/import-row.ts";
import { HOLDS } from "../../users/roles/role-change.ts";
import { isUsername } from "../../users/username.ts";

// The API's replies. The Worker's routes are typed by them, and the command line parses with them.

const time = v.nullable(v.number());
const role = v.picklist(ROLES);

export const Failed = v.object({ error: v.string(), reason: v.optional(v.string()), message: v.string() });

export const Done = v.object({});

export const User = v.object({
  id: v.string(),
  username: v.nullable(v.string()),
  status: v.nullable(v.picklist(ACCOUNT_STATUSES)),
  email: v.string(),
  emailProven: v.boolean(),
  originEmail: v.string(),
  /** The user's external id, under its released name. */
  subject: v.string(),
  role,
  originRole: v.nullable(role),
  blockedAt: time,
  lastSignInAt: time,
  identities: v.array(v.object({ issuer: v.string(), subject: v.string(), role, lastSignInAt: time })),
});
export type User = v.InferOutput<typeof User>;

export const Users = v.object({ items: v.array(User), next: v.optional(v.string()) });

export const Moved = v.object({ found: v.number(), clashes: v.array(v.string()) });

export const Drift = v.object({
  username: v.pipe(v.string(), v.check(isUsername)),
  role,
  originRole: v.nullable(role),
  hold: v.optional(v.picklist(HOLDS)),
});
export type Drift = v.InferOutput<typeof Drift>;

export const Drifts = v.array(Drift);

export const RowResults = v.array(
  v.object({
    outcome: v.picklist([...IMPORTED, ...CONFLICTS]),
    holder: v.optional(v.object({ id: v.string(), username: v.nullable(v.string()) })),
  }),
);

export const Emptied = v.object({ deleted: v.number() });

export const Rows = v.object({ rows: v.array(v.unknown()), next: v.optional(v.number()) });

/** What a route must give to answer with that shape. */
export type Reply<Shape extends v.GenericSchema> = Promise<v.InferInput<Shape>>;
