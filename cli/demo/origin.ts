import type { Running } from "./serve.ts";

/** The settings of GoToSocial that matter here. */
export interface OriginConfig {
  publicUrl: string;
  /** Absent: OIDC is off. */
  oidc?: {
    issuer: string;
    clientId: string;
    clientSecret: string;
    linkExisting: boolean;
    adminGroups: string[];
    allowedGroups: string[];
  };
}

export interface LocalUser {
  username: string;
  email: string;
  password: string;
}

/** GoToSocial or its stand-in. It has its address from the start, since the Worker must be up before it is. */
export interface Origin extends Running {
  label: string;
  /** Starts it, or restarts it: users stay and sessions are lost. */
  start(config: OriginConfig): Promise<void>;
  addUser(user: LocalUser): Promise<void>;
  /** `gotosocial admin account ...`, and the restart that it needs. */
  administer(action: "promote" | "demote" | "disable", username: string): Promise<void>;
}

/** The configuration that the docs give for an instance behind the Worker. */
export function behindWorker(publicUrl: string, handoffSecret: string): Required<OriginConfig> {
  const oidc = { issuer: `${publicUrl}/auth/oidc`, clientId: "gotosocial", clientSecret: handoffSecret };
  return { publicUrl, oidc: { ...oidc, linkExisting: true, adminGroups: ["admin"], allowedGroups: [] } };
}
