import { generateKeyPairSync, randomBytes } from "node:crypto";
import { chmodSync } from "node:fs";
import { join } from "node:path";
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

/** Adds the secrets that the file lacks, and returns their names. */
export function addSecrets(directory: string, given: Secrets): string[] {
  const existing = readSecrets(directory);
  const missing = Object.entries({ ...freshSecrets(), ...given }).filter(([name]) => !existing[name]);
  if (missing.length > 0) writeSecrets(directory, { ...existing, ...Object.fromEntries(missing) });
  else chmodSync(join(directory, SECRETS_FILE), 0o600);
  return missing.map(([name]) => name);
}
