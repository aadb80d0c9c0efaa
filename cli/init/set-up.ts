import { join } from "node:path";
import * as v from "valibot";
import { site } from "../../src/config/values.ts";
import { CommandError } from "../command-error.ts";
import { replaceFile } from "../project/project-file.ts";
import { readSecrets, SECRETS_FILE } from "../project/secrets-file.ts";
import { CONFIG_FILE } from "../project/wrangler-config.ts";
import type { Answers, Draft } from "./answers.ts";
import { carryOver } from "./carry-over.ts";
import { type Ask, gather } from "./gather.ts";
import { readGoToSocialConfig } from "./gotosocial-config.ts";
import { notesOn } from "./notes.ts";
import { isTemplateValue } from "./other-formats.ts";
import type { Recognise } from "./recognise.ts";
import { addScripts, ignoreSecrets, packagePathFrom } from "./scaffold.ts";
import { addSecrets } from "./secrets.ts";
import { wranglerToml } from "./wrangler-template.ts";

export interface Request {
  directory: string;
  flags: Draft;
  /** GoToSocial's own config files. */
  from: string[];
  selfHosted?: boolean;
  originUrl?: string;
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
export async function setUp({ directory, flags, from, selfHosted, originUrl, ...sources }: Request): Promise<Project> {
  if (originUrl !== undefined && !selfHosted) throw new CommandError("--origin-url goes with --self-hosted.");
  const packagePath = packagePathFrom(directory);
  const saved = readSecrets(directory).OIDC_CLIENT_SECRET || undefined;
  const config = from.length > 0 ? readGoToSocialConfig(from) : undefined;
  const carried = config && carryOver(config);
  const ORIGIN_URL = selfHosted ? originUrlFrom(originUrl, config?.settings.port) : undefined;

  const hasSecret = carried?.draft.clientSecret && !isTemplateValue(carried.draft.clientSecret);
  const clientSecret = flags.clientSecret ?? (hasSecret ? undefined : saved);
  const { answers, provider } = await gather({ ...flags, clientSecret }, carried?.draft, sources);
  if (answers.issuer === `${answers.host}/auth/oidc`) {
    throw new CommandError(
      "That issuer is the Worker itself. Give the provider's, or the config from before the move.",
    );
  }

  const notes = [...notesOn(answers, carried !== undefined, provider), ...(carried?.notes ?? [])];
  if (ORIGIN_URL && originUrl === undefined) {
    notes.push(`ORIGIN_URL in ${CONFIG_FILE} is ${ORIGIN_URL}. Change it if GoToSocial listens somewhere else.`);
  }
  if (saved && answers.clientSecret && saved !== answers.clientSecret) {
    notes.push(`${SECRETS_FILE} already has another OIDC_CLIENT_SECRET, which was kept. To change it, edit the file.`);
  }
  notes.push(...addScripts(directory, packagePath));
  ignoreSecrets(directory);
  const addedSecrets = addSecrets(directory, { OIDC_CLIENT_AUTH: answers.clientAuth }, answers.clientSecret);
  // A provider that GoToSocial used keeps the claim that was read there.
  const more = carried?.draft.issuer ? carried.vars : { OIDC_GROUPS_CLAIM: provider?.forge?.directClaim };
  // Last, since this file marks the project as set up.
  replaceFile(join(directory, CONFIG_FILE), wranglerToml(answers, { ORIGIN_URL, ...more }, packagePath));
  return { answers, usesEnvironment: config?.usesEnvironment ?? false, addedSecrets, notes };
}

function originUrlFrom(given: string | undefined, port = "8080"): string {
  if (given === undefined) return `http://127.0.0.1:${/^\d+$/.test(port) ? port : 8080}`;
  const address = v.safeParse(site, given, { abortPipeEarly: true });
  if (!address.success) throw new CommandError(`--origin-url ${address.issues[0].message}.`);
  return address.output;
}
