import * as oauth from "oauth4webapi";
import { nameOf, type ProviderSettings } from "../config/provider-settings.ts";
import { Failure } from "../failure.ts";
import { LIMITS } from "../limits.ts";
import { log } from "../log.ts";
import type { Metadata } from "./discovery.ts";
import { algorithmOf, verifySignature } from "./signature.ts";
import type { Tokens } from "./token-endpoint.ts";

/** In seconds: a minute's difference between the clocks, and a little for the trip. */
export const CLOCK_TOLERANCE = 65;
const FOREVER = 1e10;

export async function verifyIdToken(
  provider: ProviderSettings,
  metadata: Metadata,
  { idToken, accessToken }: Tokens,
  expectedNonce: string,
): Promise<oauth.IDToken> {
  if (provider.skipVerification) {
    const detail = `${nameOf(provider, "skipVerification")} IS ON: ID tokens' signatures and expiry are NOT CHECKED.`;
    log("warn", "verification_skipped", { provider: provider.id, detail });
  } else {
    await verifySignature(provider, metadata, idToken, "ID token");
  }

  // Setting the clock back, and widening the tolerance by as much, lifts `exp` and leaves `nbf` as it was.
  const slack = provider.skipVerification ? FOREVER : 0;
  const client: oauth.Client = {
    client_id: provider.clientId,
    id_token_signed_response_alg: algorithmOf(idToken, "ID token"),
    [oauth.clockSkew]: -slack,
    [oauth.clockTolerance]: slack + CLOCK_TOLERANCE,
  };
  // Only what is used is passed on, so that a null `refresh_token` or an odd `token_type` does no harm.
  const reply = Response.json({ id_token: idToken, access_token: accessToken, token_type: "bearer" });
  const claims = await oauth
    .processAuthorizationCodeResponse(metadata, client, reply, { expectedNonce, requireIdToken: true })
    .then(oauth.getValidatedIdTokenClaims, refuse("ID token"));

  if (typeof claims?.sub !== "string" || claims.sub.trim() === "") {
    throw new Failure("invalid_id_token", 'The ID token has no "sub".');
  }
  if (claims.sub.length > LIMITS.subjectLength) {
    throw new Failure("too_large", `The subject is over ${LIMITS.subjectLength} characters.`);
  }
  return claims;
}

/** oauth4webapi's messages name the check that failed. The claims are in its `cause`, which is left behind. */
export function refuse(what: string): (error: unknown) => never {
  return (error) => {
    const named = error instanceof oauth.OperationProcessingError || error instanceof oauth.UnsupportedOperationError;
    const reason = named ? error.message : "it is malformed";
    const advice = named && error.code === oauth.JWT_TIMESTAMP_CHECK ? " Check the provider's clock." : "";
    throw new Failure("invalid_id_token", `The ${what} was refused: ${reason}.${advice}`);
  };
}
