export interface HandOffSettings {
  publicUrl: string;
  idpName: string;
  handoffSecret: string;
  links: boolean;
}

/** GoToSocial's side of the hand-off, for its config.yaml or for its environment. */
export function goToSocialLines(
  { publicUrl, idpName, handoffSecret, links }: HandOffSettings,
  asEnvironment: boolean,
): string[] {
  const settings = Object.entries({
    "oidc-enabled": true,
    "oidc-idp-name": idpName,
    "oidc-skip-verification": false,
    "oidc-issuer": `${publicUrl}/auth/oidc`,
    "oidc-client-id": "gotosocial",
    "oidc-client-secret": handoffSecret,
    "oidc-link-existing": links,
    "oidc-admin-groups": ["admin"],
    // The hand-off names no group but "admin", so a leftover list would lock everyone out.
    "oidc-allowed-groups": [],
  });
  return settings.map(([key, value]) =>
    asEnvironment ? variable(key, String(value)) : `${key}: ${JSON.stringify(value)}`,
  );
}

function variable(key: string, value: string): string {
  const quoted = /^[\w:/.-]*$/.test(value) ? value : JSON.stringify(value);
  return `GTS_${key.toUpperCase().replaceAll("-", "_")}=${quoted}`;
}
