import * as v from "valibot";

const Failed = v.object({
  error: v.string(),
  reason: v.optional(v.string()),
  message: v.string(),
  quote: v.optional(v.string()),
});

export type Failed = v.InferOutput<typeof Failed>;

const tried = <const Schema extends v.GenericSchema>(value: Schema) => v.union([Failed, v.object({ value })]);
const done = tried(v.optional(v.unknown()));
const words = v.array(v.string());

const Provider = v.object({
  id: v.string(),
  issuer: v.string(),
  skipVerification: v.boolean(),
  allowSignUp: v.boolean(),
  linkByEmail: v.string(),
  linkByPassword: v.boolean(),
  allowedGroups: words,
  allowedEmailDomains: words,
  adminGroups: words,
  adminEmails: v.optional(words, []),
  groupsClaim: v.string(),
  trustEmail: v.string(),
  recheckFault: v.optional(v.string()),
  discovery: tried(
    v.object({
      scopes: words,
      scopesSupported: v.optional(words),
      tokenEndpoint: v.optional(v.string()),
      /** Discovery promises `iss` on the callback (RFC 9207). */
      sendsIss: v.optional(v.boolean()),
      keys: tried(v.number()),
      client: done,
    }),
  ),
});

export type Provider = v.InferOutput<typeof Provider>;

/** What `POST /auth/api/doctor` found. */
export const Facts = v.object({
  faults: words,
  site: tried(v.object({ publicUrl: v.string(), oidcEnabled: v.boolean(), passwordSignIn: v.boolean() })),
  key: done,
  d1: tried(v.number()),
  /** There are too many accounts to count: `d1` may be too high, and `unlinked` too low. */
  d1IsRough: v.optional(v.boolean()),
  unlinked: tried(v.number()),
  stranded: tried(words),
  kv: done,
  providers: tried(v.array(Provider)),
  handOff: done,
  originUsers: tried(v.optional(v.number())),
  /** Why a password could not be checked, if that has happened in the last day. */
  passwordFault: v.optional(v.string()),
});

export type Facts = v.InferOutput<typeof Facts>;

/** What `POST /auth/api/doctor/trial` gives. */
export const TrialLinks = v.object({ links: v.array(v.object({ provider: v.string(), url: v.string() })) });
