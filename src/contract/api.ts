import * as v from "valibot";
import { isUsername } from "./limits.ts";
import { LOSSES, ROLE_STATES } from "./roles.ts";
import { ACCOUNT_STATUSES, BRAKED, CAUSES, COVERAGES, ROLES } from "./vocabulary.ts";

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

const paging = { next: v.optional(v.string()), bound: v.optional(v.picklist(["whole", "scan"])) };

export const Users = v.object({ items: v.array(User), ...paging });

const text = v.nullable(v.string());

export const Event = v.object({
  id: v.number(),
  at: v.number(),
  kind: v.string(),
  userId: text,
  username: text,
  byStranger: v.boolean(),
  issuer: text,
  subject: text,
  email: text,
  actor: text,
  requestId: text,
  what: v.string(),
  cause: v.optional(v.string()),
  note: v.optional(v.string()),
});
export type Event = v.InferOutput<typeof Event>;

export const Events = v.object({ items: v.array(Event), ...paging });

export const Swept = v.object({ ended: v.number(), owed: v.boolean(), failure: v.optional(v.string()) });
export type Swept = v.InferOutput<typeof Swept>;

/** `apps` is absent when they were left alone. */
export const Changed = v.object({ apps: v.optional(Swept), wasLastRechecked: v.optional(v.boolean()) });

export const Access = v.object({
  identities: v.array(
    v.object({
      issuer: v.string(),
      subject: v.string(),
      coverage: v.picklist(COVERAGES),
      vouchedAt: time,
      problem: v.nullable(v.string()),
    }),
  ),
  apps: v.optional(v.array(v.object({ name: v.string(), createdAt: v.number(), lastUsedAt: time }))),
  /** Why the apps could not be listed. */
  failure: v.optional(v.string()),
});
export type Access = v.InferOutput<typeof Access>;

export const Leaving = v.object({
  held: v.array(v.object({ kind: v.picklist(BRAKED), since: v.number(), people: v.number() })),
  waiting: v.array(v.string()),
  owed: v.array(
    v.object({ username: v.string(), cause: v.picklist(CAUSES), owedAt: v.number(), failure: v.nullable(v.string()) }),
  ),
  overdueSince: v.optional(v.number()),
  problem: v.optional(v.string()),
});
export type Leaving = v.InferOutput<typeof Leaving>;

export const Released = v.object({ released: v.boolean() });

export const Moved = v.object({ found: v.number(), clashes: v.array(v.string()) });

export const Survey = v.object({
  admins: v.array(
    v.object({
      username: v.pipe(v.string(), v.check(isUsername)),
      userId: text,
      role,
      originRole: v.nullable(role),
      closure: v.nullable(v.string()),
      heardAt: time,
      state: v.picklist(ROLE_STATES),
      loss: v.optional(v.picklist(LOSSES)),
      cannotBeChecked: v.optional(v.boolean()),
      isSignOutPending: v.optional(v.boolean()),
    }),
  ),
  moderators: v.optional(v.array(v.string()), []),
  recheck: v.optional(time, null),
  listedAt: time,
  failure: v.nullable(v.string()),
});
export type Survey = v.InferOutput<typeof Survey>;

export const Credential = v.object({ credential: v.pipe(v.string(), v.regex(/^[\w-]+$/)) });

export const Emptied = v.object({ deleted: v.number() });

/** What a route must give to answer with that shape. */
export type Reply<Shape extends v.GenericSchema> = Promise<v.InferInput<Shape>>;
