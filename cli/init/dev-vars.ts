import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { CommandError } from "../command-error.ts";
import { packageRoot } from "../package.ts";
import { replaceFile } from "../project/project-file.ts";
import { ignoreSecrets } from "./scaffold.ts";
import { freshSecrets } from "./secrets.ts";

export const DEV_VARS_FILE = ".dev.vars";

/** Local runs get secrets of their own, so that the deployed ones stay in one file. */
export function writeDevVars(directory: string): void {
  const path = join(directory, DEV_VARS_FILE);
  if (existsSync(path)) throw new CommandError(`${DEV_VARS_FILE} exists. Edit it, or delete it to start again.`);
  let text = readFileSync(join(packageRoot, `${DEV_VARS_FILE}.example`), "utf8");
  for (const [name, value] of Object.entries(freshSecrets())) {
    text = text.replace(new RegExp(`^${name}=$`, "m"), `${name}='${value}'`);
  }
  ignoreSecrets(directory);
  replaceFile(path, text, 0o600);
}
