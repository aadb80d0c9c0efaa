import type { SiteSettings } from "../config/settings.ts";
import type { AccountStatus, Refusal } from "../contract/vocabulary.ts";

// Whether an account may let an app in. It goes by the username, since a password account need have no user here.

/** What D1 has under a username. */
export interface Holder {
  status: AccountStatus;
  user: { id: string; blockedAt: number | null; sessionEpoch: number } | null;
}

/** Who has signed in, as D1 had them at that moment. */
export interface Grantor {
  username: string;
  userId?: string;
  epoch?: number;
}

export type Bar = Extract<Refusal, "erased" | "blocked">;

/** Why neither a right password nor Allow may open the account. */
export function barOn(holder: Holder | null): Bar | undefined {
  if (holder?.status === "erased") return "erased";
  return holder?.user?.blockedAt ? "blocked" : undefined;
}

export function grantorOf(username: string, user: { id: string; sessionEpoch: number } | null | undefined): Grantor {
  return { username, userId: user?.id, epoch: user?.sessionEpoch };
}

/** Signing out, in any browser, raises the epoch. A user who was imported meanwhile starts at 0. */
export function hasSignedOut({ userId, epoch = 0 }: Grantor, holder: Holder | null): boolean {
  if (userId !== undefined && holder?.user?.id !== userId) return true;
  return (holder?.user?.sessionEpoch ?? 0) !== epoch;
}

export function mayUsePassword(
  site: Pick<SiteSettings, "passwordSignIn" | "passwordAccounts">,
  username: string,
): boolean {
  return site.passwordSignIn || site.passwordAccounts.includes(username);
}
