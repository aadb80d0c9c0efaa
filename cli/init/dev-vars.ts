import { readFileSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../package.ts";
import { readIfPresent, replaceFile } from "../project/project-file.ts";
import { ignoreSecrets } from "./scaffold.ts";
import { freshSecrets } from "./secrets.ts";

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
