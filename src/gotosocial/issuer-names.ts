/** GoToSocial's `oidc-client-id`. */
export const CLIENT_ID = "gotosocial";

/** GoToSocial's `oidc-issuer`. */
export function issuerOf(publicUrl: string): string {
  return `${publicUrl}/auth/oidc`;
}
