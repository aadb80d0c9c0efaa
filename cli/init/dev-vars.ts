import { readFileSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../package.ts";
import { readIfPresent, replaceFile } from "../project/project-file.ts";
import { CONFIG_FILE } from "../project/wrangler-config.ts";
import { addScripts, ignoreSecrets, packagePathFrom } from "./scaffold.ts";
import { freshSecrets } from "./secrets.ts";
import { placeholderToml } from "./wrangler-template.ts";

export const DEV_VARS_FILE = ".dev.vars";

/** Local runs get secrets of their own, so that the deployed ones stay in one file. None is overwritten. */
export function writeDevVars(directory: string): void {
  const path = join(directory, DEV_VARS_FILE);
  let text = readIfPresent(path) ?? readFileSync(join(packageRoot, `${DEV_VARS_FILE}.example`), "utf8");
  for (const [name, value] of Object.entries(freshSecrets())) {
    if (!new RegExp(`^\\s*(export )?${name}\\s*=`, "m").test(text)) text = `${text.trimEnd()}\n${name}=\n`;
    text = text.replace(new RegExp(`^${name}=$`, "m"), `${name}='${value}'`);
  }
  ignoreSecrets(directory);
  replaceFile(path, text, 0o600);
}

/** Gives a fresh project the script `dev`, and a config for it that a later `init` replaces. Returns notes. */
export function prepareToRun(directory: string): string[] {
  const packagePath = packagePathFrom(directory);
  const path = join(directory, CONFIG_FILE);
  if (readIfPresent(path) === undefined) replaceFile(path, placeholderToml(packagePath));
  return addScripts(directory, packagePath);
}
