import type { Context } from "hono";
import type { OriginConfig } from "../origin.ts";
import type { Claims, RelyingParty } from "./relying-party.ts";

export interface User {
  username: string;
  email: string;
  externalId?: string;
  admin: boolean;
  password?: string;
  secondFactor?: string;
  disabled?: boolean;
}

export interface Session {
  request?: { clientId: string; redirectUri: string; clientState?: string; state: string };
  claims?: Claims;
  user?: User;
  awaitingSecondFactor?: User;
}

/** What outlives a restart. */
export interface Records {
  users: User[];
  apps: Map<string, { name: string; secret: string }>;
  /** Codes and access tokens alike. */
  grants: Map<string, User>;
}

export interface Instance extends Records {
  config: OriginConfig;
  /** Absent: OIDC is off. */
  relyingParty?: RelyingParty;
}

export interface StandInEnv {
  Variables: { instance: Instance; session: Session; saveSession(): void; clearSession(): void };
}

export type StandInContext = Context<StandInEnv>;
