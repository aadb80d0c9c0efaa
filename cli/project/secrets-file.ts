import { join } from "node:path";
import * as v from "valibot";
import { CommandError } from "../command-error.ts";
import { readIfPresent, replaceFile } from "./project-file.ts";

export const SECRETS_FILE = ".secrets.json";

export type Secrets = Record<string, string>;

const SecretsJson = v.pipe(
  v.string(),
  v.parseJson(),
  v.check((json) => !Array.isArray(json)),
  v.record(v.string(), v.string()),
);

export function readSecrets(directory: string): Secrets {
  const parsed = v.safeParse(SecretsJson, readIfPresent(join(directory, SECRETS_FILE)) ?? "{}");
  if (parsed.success) return parsed.output;
  // The parser's own message would quote a secret.
  const name = v.getDotPath(parsed.issues[0]);
  throw new CommandError(
    name
      ? `${name} in ${SECRETS_FILE} must be a string.`
      : `${SECRETS_FILE} must be one JSON object, like {"NAME": "value"}. Look for a stray comma or quote.`,
  );
}

export function writeSecrets(directory: string, secrets: Secrets): void {
  replaceFile(join(directory, SECRETS_FILE), `${JSON.stringify(secrets, null, 2)}\n`, 0o600);
}
