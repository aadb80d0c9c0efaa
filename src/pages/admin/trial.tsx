import type { Child } from "hono/jsx";
import { nameOf } from "../../config/provider-settings.ts";
import type { Profile } from "../../contract/profile.ts";
import { allowListText, explainRefusal } from "../../contract/refusal-wording.ts";
import type { TrialResult } from "../../rules/sign-in.ts";
import { english } from "../languages/en.ts";
import type { View } from "../layout.tsx";
import { Facts } from "../parts.tsx";

export function trialPage(result: TrialResult, claims: Profile): View {
  const { provider, profile } = result;
  const outcome: [string, Child][] = [
    ["Account", accountOf(result)],
    ["Role", profile.role === "admin" ? "Admin" : "User"],
    ["Refresh token", refreshTokenOf(result)],
  ];
  const received: [string, Child][] = [
    ["Subject", <code>{profile.subject}</code>],
    ["Email address", emailOf(claims)],
    ["Names", claims.names.map((name) => `“${name}”`).join(", ") || "None"],
    ["Groups", profile.groupsFault ?? profile.summary?.groups],
    ["All claims", profile.summary?.claims],
  ];
  const body = (
    <>
      <p>
        The sign-in at {provider.idpName} worked. This was a trial, so nobody is signed in here, and no account was
        created or linked.
      </p>
      <h2>What a real sign-in would give</h2>
      <Facts facts={outcome} />
      <h2>What {provider.idpName} sent</h2>
      <Facts facts={received} />
    </>
  );
  return () => ({ title: "Trial sign-in", body, language: english });
}

function accountOf({ provider, profile, decision, newName }: TrialResult): string {
  if (decision.action === "refuse") {
    const [, cause] = explainRefusal(decision.reason, provider, profile.groupsFault);
    return ["None.", cause, allowListText(decision.reason, provider)].join(" ").trim();
  }
  if (decision.action === "ask") {
    return decision.question === "account_asked"
      ? "No account matches, so you would be asked whether you have one here."
      : "A new account. You would be asked to choose its username.";
  }
  const username = "user" in decision ? decision.user?.account?.username : undefined;
  if (username) return `The account @${username}.`;
  return `A new account, @${newName}. If you have an account already, import GoToSocial's users, and try again.`;
}

function refreshTokenOf({ provider, hasRefreshToken }: TrialResult): string {
  if (hasRefreshToken) return "One came, so re-checks can work.";
  const setting = nameOf(provider, "recheck");
  return provider.recheck
    ? `None came, so ${setting} cannot check this person.`
    : `None was asked for, since ${setting} is off.`;
}

function emailOf({ email }: Profile): string {
  if (!email) return "None";
  if (email.verified === undefined) return `${email.address} (the provider does not say whether it is verified)`;
  return `${email.address} (${email.verified ? "verified" : "not verified"})`;
}
