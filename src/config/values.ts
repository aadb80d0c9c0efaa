import * as v from "valibot";

// The shapes that settings take. A message completes "NAME ...", and never quotes the value.

export type Value<Output> = v.GenericSchema<unknown, Output>;

const YES = ["true", "yes", "on", "1"];
const NO = ["false", "no", "off", "0"];
const LOOPBACK = /^(localhost|.+\.localhost|127(\.\d+){3}|\[::1\])$/;

/** Drops the spaces and quotes that come along when a value is pasted from a config file. */
export function unwrap(value: string): string {
  return value.trim().replace(/^(["'])([^"']*)\1$/, "$2");
}

export const text: Value<string> = v.pipe(
  // TOML reads an unquoted client id as a number, and a long one loses digits.
  v.union([v.string(), v.boolean(), v.custom<number>(Number.isSafeInteger)], "must be text, in quotes"),
  v.transform((value) => unwrap(String(value))),
);

const word: Value<string> = v.pipe(
  text,
  v.toLowerCase(),
  v.transform((value) => (YES.includes(value) ? "true" : NO.includes(value) ? "false" : value)),
);

export function oneOf<const Options extends string[]>(...options: Options): Value<Options[number]> {
  return v.pipe(word, v.picklist(options, `must be one of: ${options.join(", ")}`));
}

export const flag: Value<boolean> = v.pipe(
  oneOf("true", "false"),
  v.transform((value) => value === "true"),
);

export const secret: Value<string> = v.pipe(text, v.minLength(32, "must be 32 characters or more"));

/** An array keeps its items whole, so that a group's name can hold a comma. */
export const list: Value<string[]> = v.pipe(
  v.union(
    [
      v.array(text),
      v.pipe(v.string(), v.parseJson(), v.array(text)),
      v.pipe(
        text,
        v.transform((value) => value.replace(/^\[(.*)\]$/s, "$1").split(/[,\n]/)),
        v.mapItems(unwrap),
      ),
    ],
    "must be a list",
  ),
  v.filterItems((item) => item !== ""),
);

export function isLoopback(url: URL): boolean {
  return LOOPBACK.test(url.hostname);
}

export function isSecure(url: URL): boolean {
  return url.protocol === "https:" || (url.protocol === "http:" && isLoopback(url));
}

const secureUrl: Value<URL> = v.pipe(
  text,
  v.transform((value) => (value.includes("//") ? value : `https://${value}`)),
  v.url("must be an address, such as https://example.org"),
  v.transform((value) => new URL(value)),
  v.check(isSecure, "must use https, except on loopback"),
);

export const address: Value<URL> = v.pipe(
  secureUrl,
  v.check((url) => !url.username && !url.password && !url.search, "must have no login or query in it"),
);

/** Its path or its query may hold a token. `fetch` cannot send a login that is written into an address. */
export const webhook: Value<URL> = v.pipe(
  secureUrl,
  v.check((url) => !url.username && !url.password, "must have no login in it"),
);

export const site: Value<string> = v.pipe(
  address,
  v.check((url) => /^\/*$/.test(url.pathname), "must have no path"),
  v.transform((url) => url.origin),
);

/** An issuer in the one spelling that is stored and compared: without a final slash or the discovery path. */
export const issuer: Value<string> = v.pipe(
  address,
  v.transform((url) => url.origin + url.pathname.replace(/(\/+\.well-known\/openid-configuration)?\/*$/, "")),
);

const BAD_KEY = "must be a private P-256 JWK, as JSON";
const coordinate = v.pipe(v.string(), v.regex(/^[\w-]{43}$/));
const Jwk = v.object({ kty: v.literal("EC"), crv: v.literal("P-256"), x: coordinate, y: coordinate, d: coordinate });
const JwkText = v.pipe(
  v.string(),
  v.transform((value) => value.trim().replace(/^'(.*)'$/s, "$1")),
  v.parseJson(),
  Jwk,
);

export type PrivateKey = v.InferOutput<typeof Jwk>;

export const privateKey: Value<PrivateKey> = v.pipe(
  v.unknown(),
  v.transform((value) => v.safeParse(typeof value === "string" ? JwkText : Jwk, value)),
  v.rawTransform(({ dataset: { value: parsed }, addIssue, NEVER }) => {
    if (parsed.success) return parsed.output;
    addIssue({ message: BAD_KEY });
    return NEVER;
  }),
);
