import type { Cause, Coverage } from "../contract/vocabulary.ts";
import type { Status } from "./leaving.ts";
import type { Held } from "./safety-stop.ts";

/** An identity as admins are shown it. */
export interface IdentityStatus {
  userId: string;
  username: string | null;
  issuer: string;
  subject: string;
  status: Status;
  /** Its user is waiting to be signed out. */
  isWaiting: boolean;
  /** It has a refresh token that is in use. */
  isRechecked: boolean;
  /** The provider's own words, unless the last re-check confirmed the person. */
  problem: string | null;
  // The released API's names for the status, and for when the person was last confirmed.
  coverage: Coverage;
  vouchedAt: number | null;
}

/** What a user's page and `users show` add to what D1 holds of the user. */
export interface Access {
  identities: IdentityStatus[];
  apps?: { name: string; createdAt: number; lastUsedAt: number | null }[];
  /** Why the apps could not be listed. */
  failure?: string;
}

/** Who needs an admin's attention. Each list has a bound. */
export interface LeavingReport {
  held: Held[];
  /** The denied identities of the users who are waiting to be signed out, and how many such users there are. */
  waiting: IdentityStatus[];
  waitingCount: number;
  /** The last re-check told nothing, and the provider will be asked again. */
  unanswered: IdentityStatus[];
  /** Revocations that no run has finished. */
  owed: { username: string; cause: Cause; owedAt: number; failure: string | null }[];
  /** Users whose accounts GoToSocial has deleted. */
  deleted: string[];
  /** Since when the longest overdue re-check has been due. */
  overdueSince?: number;
}
