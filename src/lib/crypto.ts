import { base64url } from "jose";

/** 256 random bits, as 43 URL-safe characters. */
export function randomToken(): string {
  return base64url.encode(crypto.getRandomValues(new Uint8Array(32)));
}

export function isToken(text: string | undefined): text is string {
  return /^[\w-]{43}$/.test(text ?? "");
}

export function sha256(text: string): Promise<ArrayBuffer> {
  return crypto.subtle.digest("SHA-256", new TextEncoder().encode(text));
}

export async function hash(text: string): Promise<string> {
  return base64url.encode(new Uint8Array(await sha256(text)));
}

/** In constant time. Both sides are hashed because the comparison throws on unequal lengths. */
export async function isSameSecret(given: string, expected: string): Promise<boolean> {
  return crypto.subtle.timingSafeEqual(await sha256(given), await sha256(expected));
}

export const SESSION_KEY_LENGTH = 16;

/** What is stored of a session's id at a provider, so that a logout token which names only that can be matched. */
export async function sessionKeyOf(sid: string): Promise<string> {
  return (await hash(sid)).slice(0, SESSION_KEY_LENGTH);
}
