/** With neither field, the provider sent no groups claim. */
export interface Groups {
  groups?: string[];
  /** Why the claim cannot be read. The groups are then unknown, which is not the same as none. */
  groupsFault?: string;
}

/** A person as the provider describes them, whatever shape its claims have. */
export interface Profile extends Groups {
  subject: string;
  email?: {
    address: string;
    /** Absent when the provider does not say. */
    verified?: boolean;
    /** The provider has the flag, and left it out. That is how Zitadel says "unverified". */
    flagWithheld?: true;
  };
  /** The username claims that have a value, in the order to try them. */
  names: string[];
  displayName?: string;
  /** What arrived, for an admin who is looking for a cause. */
  claimNames: string[];
}

/** A refresh that succeeded. */
export interface FreshClaims {
  kind: "claims";
  profile: Profile;
  /** `person`: it carried an email address or a name. `empty`: it was asked, and carried not even groups. */
  userinfo: "person" | "empty" | "other";
}

/** A refresh that gave no claims. */
export interface NoClaims {
  /**
   * - `refusal`: `invalid_grant` or `access_denied`.
   * - `outage`: it cannot be about one person, as with a timeout, 429, 502 to 504, or a refused client.
   * - `error`: anything else, which may be about one person or about everyone.
   */
  kind: "refusal" | "outage" | "error";
  /** What the provider said, with no secret in it. */
  words: string;
  /** The provider may have received this token and replaced it, in a reply that never arrived. */
  mayBeSpent?: boolean;
}

/** What a provider has answered to a refresh token, whatever its own way of saying so. */
export type RefreshReply = FreshClaims | NoClaims;
