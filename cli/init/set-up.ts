import { join } from "node:path";
import { CommandError } from "../command-error.ts";
import { replaceFile } from "../project/project-file.ts";
import { readSecrets, SECRETS_FILE } from "../project/secrets-file.ts";
import { CONFIG_FILE } from "../project/wrangler-config.ts";
import type { Answers, Draft } from "./answers.ts";
import { carryOver } from "./carry-over.ts";
import { type Ask, gather } from "./gather.ts";
import { readGoToSocialConfig } from "./gotosocial-config.ts";
import { notesOn } from "./notes.ts";
import type { Recognise } from "./recognise.ts";
import { addScripts, ignoreSecrets, packagePathFrom } from "./scaffold.ts";
import { addSecrets } from "./secrets.ts";
import { wranglerToml } from "./wrangler-template.ts";

export interface Request {
  directory: string;
  flags: Draft;
  /** GoToSocial's own config files. */
  from: string[];
  /** Absent when there is nobody to ask. */
  ask?: Ask;
  recognise?: Recognise;
}

export interface Project {
  answers: Answers;
  usesEnvironment: boolean;
  addedSecrets: string[];
  notes: string[];
}

/** Writes a new project. Nothing is written until every answer is in and valid. */
export async function setUp({ directory, flags, from, ...sources }: Request): Promise<Project> {
  const packagePath = packagePathFrom(directory);
  const saved = readSecrets(directory).OIDC_CLIENT_SECRET || undefined;
  const config = from.length > 0 ? readGoToSocialConfig(from) : undefined;
  const carried = config && carryOver(config);

  const clientSecret = flags.clientSecret ?? (carried?.draft.clientSecret ? undefined : saved);
  const { answers, provider } = await gather({ ...flags, clientSecret }, carried?.draft, sources);
  if (answers.issuer === `${answers.host}/auth/oidc`) {
    throw new CommandError(
      "That issuer is the Worker itself. Give the provider's, or the config from before the move.",
    );
  }

  const notes = [...notesOn(answers, carried !== undefined, provider), ...(carried?.notes ?? [])];
  if (saved && answers.clientSecret && saved !== answers.clientSecret) {
    notes.push(`${SECRETS_FILE} already has another OIDC_CLIENT_SECRET, which was kept. To change it, edit the file.`);
  }
  notes.push(...addScripts(directory, packagePath));
  ignoreSecrets(directory);
  const addedSecrets = addSecrets(directory, { OIDC_CLIENT_AUTH: answers.clientAuth }, answers.clientSecret);
  // A provider that GoToSocial used keeps the claim that was read there.
  const more = carried?.draft.issuer ? carried.vars : { OIDC_GROUPS_CLAIM: provider?.forge?.directClaim };
  // Last, since this file marks the project as set up.
  replaceFile(join(directory, CONFIG_FILE), wranglerToml(answers, more, packagePath));
  return { answers, usesEnvironment: config?.usesEnvironment ?? false, addedSecrets, notes };
}
