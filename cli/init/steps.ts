import { SECRETS_FILE } from "../project/secrets-file.ts";
import { CONFIG_FILE } from "../project/wrangler-config.ts";
import type { Answers } from "./answers.ts";

export interface Step {
  text: string;
  /** To run or to paste. */
  lines: string[];
}

export interface Plan {
  instance: Answers["instance"];
  publicUrl: string;
  issuer: string;
  originLines: string[];
}

export const USERS_QUERY =
  "SELECT a.username, u.email, u.external_id, u.admin FROM accounts a LEFT JOIN users u ON u.account_id = a.id WHERE a.domain IS NULL";

const step = (text: string, ...lines: string[]): Step => ({ text, lines });

/** The way from here to single sign-on, in the order that locks nobody out for longer than a restart. */
export function stepsFor({ instance, publicUrl, issuer, originLines }: Plan): Step[] {
  const register = step("At the provider, allow this redirect URI:", `${publicUrl}/auth/callback`);
  const deploy = step(
    instance === "new" ? "Deploy:" : "Deploy. OIDC_ENABLED is off, so people sign in as before:",
    "npx wrangler login",
    "npm run deploy",
    `export ADMIN_TOKEN=$(node -p "require('./${SECRETS_FILE}').ADMIN_TOKEN")`,
  );
  const load = step(
    "Back up GoToSocial's database, and import its users (on Postgres: psql --csv -c). Run the first line on its host:",
    `sqlite3 -header -csv sqlite.db "${USERS_QUERY}" > users.csv`,
    `npm run cli -- import users.csv --url ${publicUrl}${instance === "oidc" ? ` --issuer ${issuer}` : ""}`,
  );
  const probe = step(
    "On GoToSocial's host, check that this prints JSON. GoToSocial will not start without it:",
    `curl -fsS ${publicUrl}/auth/oidc/.well-known/openid-configuration`,
  );
  const point = (then: string): Step =>
    step(`Replace GoToSocial's OIDC settings, in its config file and its environment, ${then}:`, ...originLines);
  const differing = step(
    "Link anyone whose address differs at the provider, or they get a second account. docs/moving.md says how to find SUBJECT:",
    `npm run cli -- users link USERNAME ${issuer} SUBJECT --url ${publicUrl}`,
  );
  const rehearse = step("Check before you switch:", `npm run cli -- doctor --url ${publicUrl}`);
  const switchOn = step(
    `Set OIDC_ENABLED = true in ${CONFIG_FILE}, and deploy. docs/moving.md has the way back:`,
    "npm run deploy",
  );
  const doctor = step("Check the whole chain:", `npm run cli -- doctor --url ${publicUrl}`);

  switch (instance) {
    case "new":
      return [register, deploy, probe, point("and start it"), doctor];
    case "passwords":
      return [
        register,
        deploy,
        load,
        differing,
        probe,
        point("and restart it. Passwords still work"),
        rehearse,
        switchOn,
        doctor,
      ];
    case "oidc": {
      // These people have no passwords. The restart comes last so that the slow step, which may fail, is not in the gap.
      const restart = step("Restart GoToSocial as soon as that ends. Sign-in fails in between; apps stay signed in.");
      return [deploy, load, rehearse, probe, point("keeping a copy. Do not restart it yet"), switchOn, restart, doctor];
    }
  }
}
