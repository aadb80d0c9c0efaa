import * as v from "valibot";
import { faultsIn, signInFaultsIn } from "../../src/config/settings.ts";
import { address, isLoopback, site } from "../../src/config/values.ts";
import { CommandError } from "../command-error.ts";
import { SECRETS_FILE, type Secrets } from "../project/secrets-file.ts";
import { CONFIG_FILE, routeFor, type WranglerConfig } from "../project/wrangler-config.ts";

/**
 * Stops at settings that the Worker would refuse, and returns warnings.
 * @param kept Secrets that stay as the Worker has them. Cloudflare never shows a secret, so they are taken on trust.
 */
export function checkSettings(config: WranglerConfig, secrets: Secrets, kept: string[]): string[] {
  const env = { ...config.vars, ...secrets };
  const isOurs = (fault: string): boolean => !kept.some((name) => fault.startsWith(`${name} `));

  const faults = faultsIn(env).filter(isOurs);
  if (faults.length > 0) {
    throw new CommandError(
      [`Nothing was changed. Fix these in ${CONFIG_FILE} or ${SECRETS_FILE}:`, ...faults].join("\n  "),
    );
  }
  // Only warnings, so that a broken provider setting never stands in the way of switching off.
  const later = signInFaultsIn(env).filter(isOurs);
  return [
    ...later.map((fault) => `Before OIDC_ENABLED is switched on: ${fault}`),
    ...routeWarnings(config),
    ...loopbackWarnings(config),
  ];
}

function routeWarnings({ vars, route, routes = [] }: WranglerConfig): string[] {
  const needed = routeFor(v.parse(site, vars.PUBLIC_URL));
  if ([route, ...routes].includes(needed)) return [];
  return [`${CONFIG_FILE} has no route "${needed}". Sign-ins and passwords outside the route bypass the Worker.`];
}

function loopbackWarnings({ vars }: WranglerConfig): string[] {
  const isLocal = (value: unknown): boolean =>
    v.safeParse(v.pipe(address, v.check(isLoopback)), value, { abortPipeEarly: true }).success;
  const local = Object.keys(vars).filter((name) => /_(ISSUER|URL)$/.test(name) && isLocal(vars[name]));
  return local.map((name) => `${name} is on loopback, which a deployed Worker cannot reach.`);
}
