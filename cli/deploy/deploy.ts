import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { CommandError } from "../command-error.ts";
import { readIfPresent, replaceFile } from "../project/project-file.ts";
import { readSecrets, SECRETS_FILE, type Secrets, writeSecrets } from "../project/secrets-file.ts";
import { CONFIG_FILE, isPlaceholder, parseConfig, withDatabaseId } from "../project/wrangler-config.ts";
import { deployedSecrets, ensureDatabase } from "./account.ts";
import { checkSettings } from "./check-settings.ts";
import { insist, type Wrangler } from "./wrangler.ts";

export interface Deployment {
  directory: string;
  dryRun: boolean;
  /** Secrets to upload even though the Worker has them. */
  replace: string[];
  wrangler: Wrangler;
  say: (line: string) => void;
}

export function deploy(deployment: Deployment): void {
  const { directory, dryRun, replace, wrangler, say } = deployment;
  const text = readIfPresent(join(directory, CONFIG_FILE));
  if (text === undefined) throw new CommandError(`There is no ${CONFIG_FILE} here. Run \`gts-edge-auth init\` first.`);
  const config = parseConfig(text);
  if (isPlaceholder(config))
    throw new CommandError(`${CONFIG_FILE} is still the example. Run \`npm run cli -- init\` first.`);
  const secrets = readSecrets(directory);
  const unknown = replace.find((name) => !Object.hasOwn(secrets, name));
  if (unknown !== undefined) throw new CommandError(`Cannot replace ${unknown}: it is not in ${SECRETS_FILE}.`);

  // Everything that can be checked is checked before the account changes.
  say("Checking the settings");
  // A stale or freshly generated file must not replace the secret that GoToSocial knows.
  const kept = dryRun ? [] : deployedSecrets(wrangler).filter((name) => !replace.includes(name));
  for (const warning of checkSettings(config, secrets, kept)) say(`Warning: ${warning}`);
  say("Building the Worker");
  insist(wrangler(["deploy", "--dry-run"], dryRun ? "unattended" : "captured"), "The Worker does not build.");
  if (dryRun) {
    say("The settings are valid and the Worker builds. Nothing was deployed.");
    return;
  }

  recordDatabase(deployment, text);
  say("Migrating the database");
  // Unattended, because wrangler exits with 0 when its question is declined, and new code would meet old tables.
  insist(
    wrangler(["d1", "migrations", "apply", "DB", "--remote"], "unattended"),
    "The migration failed, so the Worker was not deployed.",
  );

  if (kept.length > 0)
    say(`Keeping the Worker's ${kept.join(", ")} (to change one: npm run deploy -- --replace-secret NAME)`);
  upload(deployment, Object.fromEntries(Object.entries(secrets).filter(([name]) => !kept.includes(name))));
}

/** Wrangler would create the database while deploying, but that is too late to migrate it, and needs its id. */
function recordDatabase({ directory, wrangler, say }: Deployment, text: string): void {
  const database = parseConfig(text).d1_databases.find(({ binding }) => binding === "DB");
  if (database?.database_id) return;
  if (!database?.database_name || database.database_id === "") {
    throw new CommandError(`The DB binding in ${CONFIG_FILE} needs a database_name, and no empty database_id.`);
  }
  say(`Finding or creating the database ${database.database_name}, and saving its id in ${CONFIG_FILE}`);
  replaceFile(join(directory, CONFIG_FILE), withDatabaseId(text, ensureDatabase(wrangler, database.database_name)));
}

/** Code and secrets go up as one version, so the Worker never runs without them. */
function upload({ wrangler, say }: Deployment, secrets: Secrets): void {
  const names = Object.keys(secrets);
  say(names.length > 0 ? `Deploying, with ${names.join(", ")}` : "Deploying");
  const scratch = mkdtempSync(join(tmpdir(), "gts-edge-auth-"));
  try {
    writeSecrets(scratch, secrets);
    insist(
      wrangler(["deploy", "--secrets-file", join(scratch, SECRETS_FILE)], "attended"),
      "The deploy failed. It is safe to run again once the cause above is fixed.",
    );
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
