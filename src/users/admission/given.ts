import { type Placeholder, type SQL, sql } from "drizzle-orm";
import type { Role } from "../../contract/vocabulary.ts";
import { hash } from "../../lib/crypto.ts";
import { foldEmail } from "../../lib/text.ts";
import type { Applicant, Arrival } from "./applicant.ts";
import { inWords } from "./arrived.ts";

// The blanks in the statements of a sign-in's batch.

/** What a provider has just said of someone, and its settings. */
export type Heard = {
  now: number;
  requestId: string;
  attemptKey: string;
  issuer: string;
  subject: string;
  subjectHash: string;
  role: Role;
  roleBasis: string | null;
  groupsSeen: boolean;
  groupsFault: string | null;
  /** What the provider sent, in words. */
  arrived: string | null;
  outsider: NonNullable<Applicant["outsider"]> | null;
  /** Folded. */
  address: string | null;
  addressAsSent: string | null;
  addressHash: string;
  trusted: boolean;
  proven: boolean;
  doubted: boolean;
  /** As JSON. */
  domains: string;
  linkByEmail: string;
  allowSignUp: boolean;
  refreshToken: string | null;
  refreshExpiresAt: number | null;
  recheckAt: number | null;
  /** Its leaving would be noticed. */
  isCovered: boolean;
  sessionKey: string | null;
};

/** What this run of the batch is to do. */
export type Asked = {
  mode: string;
  name: string | null;
  /** As JSON. */
  reserved: string;
  /** As JSON. */
  passwordAccounts: string;
  /** The request brings a form's answer, and no fresh word from the provider. */
  isAnswer: boolean;
  asksForAccount: boolean;
  /** The account whose password they have given: see `Proof`. */
  provenName: string | null;
  provenAddress: string | null;
  provenAddressHash: string | null;
  newUserId: string;
  newExternalId: string;
  codeHash: string;
  appIsWaiting: boolean;
  offering: boolean;
  /** The account that a private session of this request has just opened. */
  opened: string | null;
};

export function given(name: keyof Heard | keyof Asked): Placeholder {
  return sql.placeholder(name);
}

/** Of a row in `identities`, or one keyed like it. */
export const isThisIdentity: SQL = sql`issuer = ${given("issuer")} and subject = ${given("subject")}`;

export async function heardFrom({ attemptKey, requestId, provider, applicant, refresh, sid }: Arrival): Promise<Heard> {
  const { subject, role, groupsSeen, groupsFault = null, outsider = null, email } = applicant;
  const address = email ? foldEmail(email.address) : null;
  return {
    now: Date.now(),
    requestId,
    attemptKey,
    issuer: provider.issuer,
    subject,
    subjectHash: await hash(subject),
    role,
    roleBasis: applicant.roleBasis ?? null,
    groupsSeen,
    groupsFault,
    arrived: inWords(applicant),
    outsider,
    address,
    addressAsSent: email?.address ?? null,
    addressHash: await hash(address ?? ""),
    trusted: email?.trusted ?? false,
    proven: email?.proven ?? false,
    doubted: email?.doubted ?? false,
    domains: JSON.stringify(provider.allowedEmailDomains),
    linkByEmail: provider.linkByEmail,
    allowSignUp: provider.allowSignUp,
    refreshToken: refresh?.sealed ?? null,
    refreshExpiresAt: refresh?.expiresAt ?? null,
    isCovered: refresh !== undefined || provider.lapseAfter !== undefined,
    recheckAt: refresh ? Date.now() + (provider.recheck ?? 0) : null,
    sessionKey: sid ? await sessionKeyOf(sid) : null,
  };
}

export const SESSION_KEY_LENGTH = 16;

export async function sessionKeyOf(sid: string): Promise<string> {
  return (await hash(sid)).slice(0, SESSION_KEY_LENGTH);
}
