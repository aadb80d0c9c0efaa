import type { DisabledReason, Refusal } from "./vocabulary.ts";

/** Every error code, with its HTTP status. The codes are a public contract: see docs/reference/errors.md. */
// None is 502: Cloudflare may show a page of its own in place of one.
const STATUS = {
  misconfigured: 500,
  origin_misconfigured: 500,
  origin_unavailable: 503,
  provider_unavailable: 503,
  provider_refused: 403,
  storage_unavailable: 503,
  sign_in_expired: 400,
  invalid_id_token: 400,
  email_missing: 403,
  email_unverified: 403,
  email_in_use: 409,
  not_allowed: 403,
  username_invalid: 400,
  account_mismatch: 409,
  password_sign_in_disabled: 403,
  rate_limited: 429,
  too_large: 413,
  identity_in_use: 409,
  cross_site_request: 403,
  invalid_request: 400,
  unauthorized: 401,
  not_found: 404,
  internal_error: 500,
} as const;

export type FailureCode = keyof typeof STATUS;

/** Tells apart causes that share a code, so that nothing has to go by a message's words. */
export type Reason =
  | Refusal
  | DisabledReason
  | "api_closed"
  | "consent_outdated"
  | "consent_spent"
  | "not_admin"
  | "other_issuer"
  | "session_lost"
  | "unknown_user"
  | "other_name"
  | "other_id"
  | "facts_changed"
  | "interrupted"
  | "too_many_from_address"
  | "too_many_sign_ins";

export class Failure extends Error {
  readonly status: (typeof STATUS)[FailureCode];
  reason?: Reason;
  /** For `rate_limited`: the seconds until another try can succeed, if that is known. */
  retryAfter?: number;

  /**
   * @param message The cause and its fix. It is shown and logged, so it never holds a token or a setting's value.
   * @param quote What a provider said. It is shown but not logged, since it may repeat a code.
   */
  constructor(
    readonly code: FailureCode,
    message: string,
    readonly quote?: string,
  ) {
    super(message);
    this.status = STATUS[code];
  }

  because(reason: Reason): this {
    this.reason = reason;
    return this;
  }
}

export function asFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  // A library's message may quote a token or a query's parameters, so only its kind is kept.
  return new Failure("internal_error", `Unexpected ${error instanceof Error ? error.name : "error"}. This is a bug.`);
}
