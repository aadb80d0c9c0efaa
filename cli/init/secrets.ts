import { generateKeyPairSync, randomBytes } from "node:crypto";
import { chmodSync } from "node:fs";
import { join } from "node:path";
import * as v from "valibot";
import type { Variables } from "../../src/config/read.ts";
import { text } from "../../src/config/values.ts";
import { readSecrets, SECRETS_FILE, type Secrets, writeSecrets } from "../project/secrets-file.ts";

export function freshKey(): string {
  return JSON.stringify(generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({ format: "jwk" }));
}

export function freshSecrets(): { HANDOFF_SECRET: string; SIGNING_KEY: string; ADMIN_TOKEN: string } {
  // Hex needs no quoting in YAML, a shell or HTTP Basic.
  return {
    HANDOFF_SECRET: randomBytes(32).toString("hex"),
    SIGNING_KEY: freshKey(),
    ADMIN_TOKEN: randomBytes(32).toString("hex"),
  };
}

/** A key for each provider that is set to `private_key_jwt`. */
function freshClientKeys(vars: Variables): Secrets {
  const usesKey = (name: string): boolean =>
    v.parse(v.fallback(text, ""), vars[name]).toLowerCase() === "private_key_jwt";
  const methods = Object.keys(vars).filter((name) => name.endsWith("_CLIENT_AUTH") && usesKey(name));
  return Object.fromEntries(methods.map((name) => [name.replace(/AUTH$/, "KEY"), freshKey()]));
}

/** Adds the secrets that `vars` call for and the file lacks, and returns their names. */
export function addSecrets(directory: string, vars: Variables, clientSecret: string | undefined): string[] {
  const given = clientSecret ? { OIDC_CLIENT_SECRET: clientSecret } : undefined;
  const existing = readSecrets(directory);
  const missing = Object.entries({ ...freshSecrets(), ...freshClientKeys(vars), ...given }).filter(
    ([name]) => !existing[name],
  );
  if (missing.length > 0) writeSecrets(directory, { ...existing, ...Object.fromEntries(missing) });
  else chmodSync(join(directory, SECRETS_FILE), 0o600);
  return missing.map(([name]) => name);
}
