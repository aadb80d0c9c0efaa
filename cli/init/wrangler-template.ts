import { createHash } from "node:crypto";
import { posix } from "node:path";
import type { Variables } from "../../src/config/read.ts";
import { isLoopback } from "../../src/config/values.ts";
import { routeFor, tomlLine } from "../project/wrangler-config.ts";
import type { Answers } from "./answers.ts";

const LONGEST_NAME = 63;

/** @param packagePath The way from the project to this package: "." in a checkout. */
export function wranglerToml(answers: Answers, more: Variables, packagePath: string): string {
  return tomlFor(answers.host, { ...varsOf(answers), ...more }, packagePath);
}

/** With the settings of the shipped example, by which `init` knows that it may replace the file. */
export function placeholderToml(packagePath: string): string {
  return tomlFor(
    "http://localhost:8787",
    { PUBLIC_URL: "https://social.example.org", OIDC_ENABLED: false },
    packagePath,
  );
}

function tomlFor(host: string, settings: Variables, packagePath: string): string {
  const name = nameFor(host);
  const inPackage = (path: string): string => posix.join(packagePath, path);
  // `wrangler dev` replaces a route's host with its own wherever a redirect has it, which doubles a local port.
  const routes = isLoopback(new URL(host)) ? [] : [routeFor(host)];
  const vars = Object.entries(settings).filter(([, value]) => value !== undefined);

  return `# Every setting: ${inPackage("docs/reference/settings.md")}. Secrets do not belong in this file.
${tomlLine("name", name)}
${tomlLine("main", inPackage("src/index.ts"))}
# Named here because the bundler reads no tsconfig.json inside node_modules, and the pages need its JSX settings.
${tomlLine("tsconfig", inPackage("tsconfig.json"))}
compatibility_date = "2026-04-01"
minify = true
keep_names = false
workers_dev = false
preview_urls = false

# "/auth*", not "/auth/*": GoToSocial also takes a password at /auth%2Fsign_in.
${tomlLine("routes", routes)}

[vars]
${vars.map(([key, value]) => tomlLine(key, value)).join("\n")}

[[d1_databases]]
binding = "DB"
${tomlLine("database_name", name)}
${tomlLine("migrations_dir", inPackage("migrations"))}

[[kv_namespaces]]
binding = "SIGN_INS"

[[ratelimits]]
name = "SIGN_IN_LIMITER"
# Workers on one account that have the same number share their counts.
namespace_id = "${Number.parseInt(hashOf(host).slice(0, 7), 16) + 1}"
simple = { limit = 30, period = 60 }

[triggers]
crons = ["*/5 * * * *"]

# Each log line records its request's URL, and so authorization codes, unless the query is redacted.
# Wrangler 4.86 warns that redact_query_string is unexpected, but passes it on.
[observability]
enabled = true
redact_query_string = true

[observability.logs]
invocation_logs = false
`;
}

function varsOf(answers: Answers): Variables {
  return {
    PUBLIC_URL: answers.host,
    // An instance that has accounts imports them first.
    OIDC_ENABLED: answers.instance === "new",
    OIDC_IDP_NAME: answers.idpName,
    OIDC_ISSUER: answers.issuer,
    OIDC_CLIENT_ID: answers.clientId,
    OIDC_CLIENT_AUTH: answers.clientAuth === "auto" ? undefined : answers.clientAuth,
    OIDC_ADMIN_GROUPS: answers.adminGroups,
    OIDC_ADMIN_EMAILS: answers.adminEmails.length > 0 ? answers.adminEmails : undefined,
    OIDC_ALLOWED_GROUPS: answers.allowedGroups,
    OIDC_ALLOW_SIGN_UP: answers.allowSignUp,
    OIDC_LINK_BY_PASSWORD: answers.linkByPassword || undefined,
    OIDC_LINK_BY_EMAIL: answers.linkByEmail,
    OIDC_RECHECK: answers.recheck,
  };
}

/** Named after the host, so that a second instance on one account gets neither the first's Worker nor its users. */
function nameFor(publicUrl: string): string {
  const { host } = new URL(publicUrl);
  const name = `gts-edge-auth-${host.replace(/[^a-z0-9]+/g, "-")}`;
  if (name.length <= LONGEST_NAME) return name;
  const hash = hashOf(publicUrl);
  return `${name.slice(0, LONGEST_NAME - hash.length)}${hash}`;
}

function hashOf(publicUrl: string): string {
  return createHash("sha256").update(new URL(publicUrl).host).digest("hex").slice(0, 8);
}
