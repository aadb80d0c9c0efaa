import { SECOND } from "../lib/time.ts";

// "Sign out everywhere" is for a lost device.

export interface SignOutFacts {
  /** When the user was last signed out everywhere. */
  signedOutAt: number | null;
  lastSignInAt: number | null;
  /** Their tokens have not all been revoked yet. */
  hasAppsLeft: boolean;
}

/**
 * A lost device keeps its session at the provider, which would let it back in with no password. A provider that sends
 * no `auth_time` cannot be held to this. That claim counts whole seconds.
 */
export function isLoginTooOld(authTime: number | undefined, signedOutAt: number | null): boolean {
  return authTime !== undefined && signedOutAt !== null && authTime + SECOND <= signedOutAt;
}

/** The user was signed out everywhere after `since`, and has not signed in again. */
export function isStillSignedOut({ signedOutAt, lastSignInAt }: SignOutFacts, since: number): boolean {
  return signedOutAt !== null && signedOutAt > since && signedOutAt >= (lastSignInAt ?? 0);
}
