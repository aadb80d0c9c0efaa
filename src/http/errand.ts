import { base64url } from "jose";
import { randomToken } from "../crypto.ts";

// An errand is what a sign-in is for, when no app asked for it: the page of ours to return to, or LINKING.

export const ACCOUNT_PAGE = "/auth/account";
export const LINKING = "link";

const OWN_PAGE = /^\/auth\/(account|admin(\/users\/[\w-]{1,64}|\/roles|\/leaving|\/events)?)/;
const TOKEN_LENGTH = 43;

/** The page that `path` is, or lies under. Anyone can write the link that names it, so no other will do. */
export function ownPage(path: string | null | undefined): string | undefined {
  return OWN_PAGE.exec(path ?? "")?.[0];
}

/** The errand rides in `state`, so that it is known even when the attempt is spent or has expired. */
export function newState(errand = ""): string {
  return randomToken() + base64url.encode(errand);
}

export function errandIn(state = ""): string | undefined {
  try {
    const errand = new TextDecoder().decode(base64url.decode(state.slice(TOKEN_LENGTH)));
    return errand === LINKING ? errand : ownPage(errand);
  } catch {
    return undefined;
  }
}

export function isState(text = ""): boolean {
  return /^[\w-]{43,256}$/.test(text);
}

/** Where a sign-in starts. With `switchAccount`, the provider is asked to let the person choose. */
export function signInPath(errand?: string, way: { provider?: string; switchAccount?: boolean } = {}): string {
  const query = [way.provider && `provider=${way.provider}`, way.switchAccount && "switch", errand && `to=${errand}`];
  return `/auth/sign_in?${query.filter(Boolean).join("&")}`.replace(/\?$/, "");
}
