import type { Context } from "hono";
import type { OriginConfig } from "../origin.ts";
import type { Claims, RelyingParty } from "./relying-party.ts";

export interface User {
  id: string;
  createdAt: Date;
  username: string;
  email: string;
  externalId?: string;
  admin: boolean;
  /** What its command line has written, and the running server has not read yet. */
  storedAdmin?: boolean;
  displayName?: string;
  password?: string;
  /** Its second factor, if it has one. Each is good once. */
  recoveryCodes?: Set<string>;
  disabled?: boolean;
  /** Its owner has deleted it. It is then disabled too. */
  suspended?: boolean;
}

export interface Session {
  request?: { clientId: string; redirectUri: string; scope: string; clientState?: string; state: string };
  claims?: Claims;
  user?: User;
  awaitingSecondFactor?: User;
}

export interface Grant {
  user: User;
  clientId: string;
  scope: string;
}

export interface Token extends Grant {
  id: string;
  createdAt: Date;
  lastUsed?: Date;
}

/** What outlives a restart. */
export interface Records {
  users: User[];
  /** Names of accounts that have no user. */
  bareNames: Set<string>;
  apps: Map<string, { name: string; secret: string; scope: string }>;
  codes: Map<string, Grant>;
  tokens: Map<string, Token>;
}

/** What differs between instances. A change takes effect at once. */
export interface Variant {
  /** Before 0.22.2, a session that waits for its second factor counts as signed in, and the other way round. */
  isBefore0222: boolean;
  /** Stands for an operator's own templates: it rewrites each page. */
  template?: (page: string) => string;
}

export interface Instance extends Records {
  config: OriginConfig;
  variant: Variant;
  /** Absent: OIDC is off. */
  relyingParty?: RelyingParty;
}

export interface StandInEnv {
  Variables: { instance: Instance; session: Session; token: Token; saveSession(): void; clearSession(): void };
}

export type StandInContext = Context<StandInEnv>;

let lastId = 0;

/** Ids sort by age, as the real server's do. */
export function newId(): string {
  return String(++lastId).padStart(26, "0");
}

/** The server reads its database afresh, as at a restart. */
export function dropCaches({ users }: Records): void {
  for (const user of users) Object.assign(user, { admin: user.storedAdmin ?? user.admin, storedAdmin: undefined });
}

/** `read` covers `read:accounts`. */
export function permits(scope: string, wanted: string): boolean {
  return scope.split(" ").some((has) => wanted === has || wanted.startsWith(`${has}:`));
}
