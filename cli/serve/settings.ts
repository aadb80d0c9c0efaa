import { join } from "node:path";
import * as v from "valibot";
import { insist, read, type Variables } from "../../src/config/read.ts";
import { faultsIn, Site, signInFaultsIn } from "../../src/config/settings.ts";
import { CommandError } from "../command-error.ts";
import { readIfPresent } from "../project/project-file.ts";
import { readSecrets, SECRETS_FILE } from "../project/secrets-file.ts";
import { CONFIG_FILE, parseToml } from "../project/wrangler-config.ts";
import type { RateLimit } from "./bindings.ts";

const positive = v.pipe(v.number(), v.minValue(1));

/** All that `serve` reads of wrangler.toml. The rest of that file is for Cloudflare, and may be missing. */
const Config = v.object({
  vars: v.optional(v.record(v.string(), v.unknown()), {}),
  ratelimits: v.optional(
    v.array(v.object({ name: v.string(), simple: v.object({ limit: positive, period: positive }) })),
    [],
  ),
});

export interface ServeSettings {
  variables: Variables;
  publicUrl: string;
  rateLimit?: RateLimit;
  warnings: string[];
}

/** Stops at settings that the Worker would refuse. The environment wins over the project's files. */
export function readServeSettings(directory: string, environment: NodeJS.ProcessEnv): ServeSettings {
  const config = v.safeParse(Config, parseToml(readIfPresent(join(directory, CONFIG_FILE)) ?? ""));
  if (!config.success) throw new CommandError(`${CONFIG_FILE} has no valid ${v.getDotPath(config.issues[0])}.`);
  const { vars, ratelimits } = config.output;
  const variables = { ...vars, ...readSecrets(directory), ...environment };

  const faults = [...faultsIn(variables), ...originFaults(variables)];
  if (faults.length > 0) {
    const advice = `Fix these settings in the environment, or in ${CONFIG_FILE} or ${SECRETS_FILE} in ${directory}:`;
    throw new CommandError([advice, ...new Set(faults)].join("\n  "));
  }
  return {
    variables,
    publicUrl: insist(read(Site, variables)).publicUrl,
    rateLimit: ratelimits.find(({ name }) => name === "SIGN_IN_LIMITER")?.simple,
    // These are only warnings, so that a broken provider setting never stands in the way of switching off.
    warnings: signInFaultsIn(variables).map((fault) => `Before OIDC_ENABLED is switched on: ${fault}`),
  };
}

/** Only Cloudflare sends a Worker's own requests past the Worker. A proxy would send them straight back. */
function originFaults(variables: Variables): string[] {
  const { settings } = read(Site, variables);
  const advice = "GoToSocial's own address behind the proxy, such as http://127.0.0.1:8080";
  if (!variables.ORIGIN_URL || (settings && !settings.originUrl)) return [`ORIGIN_URL is required. It is ${advice}.`];
  return settings && settings.originUrl === settings.publicUrl
    ? [`ORIGIN_URL must not be PUBLIC_URL, but ${advice}.`]
    : [];
}
