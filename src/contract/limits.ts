/** Input past these is refused with `too_large`. They are stated in docs/internals/security.md. */
export const LIMITS = {
  replyBytes: 1024 * 1024,
  formBytes: 16 * 1024,
  apiBytes: 1024 * 1024,
  subjectLength: 255,
  emailLength: 254,
  usernameLength: 64,
  groups: 5000,
  // These are counted for each identity, and going past one is refused with `rate_limited`.
  signInsAnHour: 60,
  answersAnHour: 60,
  passwordTriesByIdentity: 5,
  /** It is the higher one, so that no one identity can keep an account's owner out. */
  passwordTriesAtAccount: 10,
  /** For each blocked or erased account. Further refusals of its password are only in the Worker's log. */
  refusalEventsAnHour: 10,
} as const;

/** What GoToSocial accepts. */
export function isUsername(name: string): boolean {
  return /^[a-z0-9_]+$/.test(name) && name.length <= LIMITS.usernameLength;
}

/** What a request or a scheduled run may still do. The free plan counts calls to D1 apart from the others. */
export interface Budget {
  /** Of `fetch` and the Cache API. */
  fetches: number;
  /** Of D1. A batch is one. */
  queries: number;
}

/** The most rows of a table that one page of a search looks through, or a total counts. */
export const SCANNED = 5000;
