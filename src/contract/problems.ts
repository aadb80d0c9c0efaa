import * as v from "valibot";

/** A public contract: docs/guides/monitoring.md explains each. The gravest comes first. */
export const PROBLEM_CODES = [
  "misconfigured",
  "storage_unavailable",
  "job_not_running",
  "client_refused",
  "provider_unreachable",
  "gotosocial_unreachable",
  "users_missing",
  "sign_outs_held",
  "demotions_held",
  "revocations_overdue",
  "rechecks_disabled",
  "rechecks_failing",
  "rechecks_behind",
  "no_refresh_tokens",
  "many_unchecked",
  "admin_unchecked",
  "role_change_waiting",
  "alerts_failing",
] as const;
export type ProblemCode = (typeof PROBLEM_CODES)[number];

export interface Problem {
  code: ProblemCode;
  /** The id of the provider that it is about, if any. */
  provider?: string;
  /** What is wrong, in a sentence that names no person and quotes nobody. */
  summary: string;
  /** Usernames, or a peer's own words. */
  detail?: string;
  nextStep: string;
}

/** `POST /auth/api/problems/list`. A code is any text here, so that a newer Worker can add one. */
export const Problems = v.object({
  problems: v.array(
    v.object({
      code: v.string(),
      provider: v.optional(v.string()),
      summary: v.string(),
      detail: v.optional(v.string()),
      nextStep: v.string(),
    }),
  ),
});

export function problemText({ summary, detail, nextStep }: Omit<Problem, "code">): string {
  return [summary, detail, nextStep].filter(Boolean).join(" ");
}
