import type { Variables } from "../../src/config/read.ts";
import type { Draft } from "./answers.ts";
import type { GoToSocialConfig } from "./gotosocial-config.ts";

export interface Carried {
  draft: Draft;
  /** Settings that are not asked about. */
  vars: Variables;
  notes: string[];
}

/** Where GoToSocial's config is silent, GoToSocial's default is written out, since the Worker's is wider. */
export function carryOver({ settings, ignored, unseenFile }: GoToSocialConfig): Carried {
  const notes = ignored.map((key) => `${key} was not carried over: it is not a setting of GoToSocial's.`);
  if (unseenFile) {
    notes.push(`GoToSocial also reads ${unseenFile}, which was not passed. Check it for oidc-allowed-groups.`);
  }
  const draft: Draft = {
    host: settings.host && settings.protocol === "http" ? `http://${settings.host}` : settings.host,
    instance: settings["oidc-enabled"] ? "oidc" : undefined,
    issuer: settings["oidc-issuer"],
    idpName: settings["oidc-idp-name"],
    clientId: settings["oidc-client-id"],
    clientSecret: settings["oidc-client-secret"],
    adminGroups: settings["oidc-admin-groups"] ?? [],
    allowedGroups: settings["oidc-allowed-groups"] ?? [],
    linkByEmail: settings["oidc-link-existing"] ? "true" : undefined,
  };
  if (draft.issuer === undefined) return { draft, vars: {}, notes };

  const scopes = settings["oidc-scopes"]?.flatMap((scope) => scope.trim().split(/\s+/));
  const missing = ["openid", "email"].filter((scope) => scopes && !scopes.includes(scope));
  if (missing.length > 0) notes.push(`OIDC_SCOPES also has ${missing.join(" and ")}, which the Worker needs.`);
  if (settings["oidc-skip-verification"]) {
    notes.push("OIDC_SKIP_VERIFICATION is on, as it was in GoToSocial. It is for debugging: remove it.");
  }
  return {
    draft: { ...draft, allowSignUp: "true", linkByEmail: draft.linkByEmail ?? "false" },
    vars: {
      OIDC_SCOPES: scopes && [...missing, ...scopes],
      OIDC_SKIP_VERIFICATION: settings["oidc-skip-verification"] || undefined,
      // GoToSocial reads the ID token alone, so a group that only userinfo names has granted nothing so far.
      OIDC_USERINFO: false,
    },
    notes,
  };
}
