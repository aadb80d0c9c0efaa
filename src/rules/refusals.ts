import { Failure } from "../contract/errors.ts";
import { explainRefusal } from "../contract/refusal-wording.ts";
import type { Refusal } from "../contract/vocabulary.ts";

/** @param groupsFault Why the provider's groups were unreadable. */
export function refusal(reason: Refusal, provider: { id: string }, groupsFault?: string): Failure {
  return new Failure(...explainRefusal(reason, provider, groupsFault)).because(reason);
}

/** A hand-off did not lead to the account that D1 has for the user. */
export function accountMismatch(reason: "unknown_user" | "other_name" | "other_id", username?: string | null): Failure {
  const advice = "If GoToSocial or D1 was restored from a backup, run: gts-edge-auth reconcile";
  const causes = {
    unknown_user: `GoToSocial does not recognise this user. Check that its oidc-link-existing is on. ${advice}`,
    other_name: `GoToSocial opened an account that is not this user's. ${advice}`,
    other_id: `GoToSocial's account ${username} has another id than the one that this user had. Run: gts-edge-auth settle ${username}`,
  };
  return new Failure("account_mismatch", causes[reason]).because(reason);
}
