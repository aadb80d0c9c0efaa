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
