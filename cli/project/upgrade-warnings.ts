import { CONFIG_FILE, isSelfHosted, type WranglerConfig } from "./wrangler-config.ts";

/** What docs/guides/upgrading.md asks for in wrangler.toml, and this one lacks. `serve` needs none of it. */
export function upgradeWarnings({ vars, observability, triggers }: WranglerConfig): string[] {
  if (isSelfHosted(vars)) return [];
  const crons = triggers?.crons ?? [];
  // A schedule whose minute is one number runs once an hour at most.
  const runsOften = crons.length > 1 || crons.some((cron) => !/^\d+ /.test(cron));
  return [
    observability?.enabled &&
      observability.redact_query_string === undefined &&
      `Add redact_query_string = true under [observability] in ${CONFIG_FILE}, or the logs may hold sign-in codes.`,
    !runsOften &&
      `Set crons = ["*/5 * * * *"] under [triggers] in ${CONFIG_FILE}, or the scheduled job runs too seldom.`,
  ].filter((warning) => typeof warning === "string");
}
