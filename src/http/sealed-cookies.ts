import { base64url } from "jose";
import * as v from "valibot";
import { signingKeyOf } from "../config/settings.ts";
import type { Bindings, Context } from "../context.ts";
import { sha256 } from "../crypto.ts";
import { readCookie, writeCookie } from "./cookies.ts";

// Plain AES-GCM: jose's JWE would add 5 KiB to the bundle, for algorithms that are not needed.

const keys = new WeakMap<Bindings, CryptoKey>();
const encoder = new TextEncoder();

/** Derived from `SIGNING_KEY`, which only the Worker holds. GoToSocial knows `HANDOFF_SECRET` too. */
async function sealingKey(env: Bindings): Promise<CryptoKey> {
  const known = keys.get(env);
  if (known) return known;
  const bytes = await sha256(`gts-edge-auth cookies ${signingKeyOf(env).d}`);
  const key = await crypto.subtle.importKey("raw", bytes, "AES-GCM", false, ["encrypt", "decrypt"]);
  keys.set(env, key);
  return key;
}

function cipher(name: string, iv: Uint8Array): SubtleCryptoEncryptAlgorithm {
  return { name: "AES-GCM", iv, additionalData: encoder.encode(name) };
}

/** The browser can neither read the value, change it, nor present it under another name. */
export async function writeSealed(c: Context, name: string, value: { expiresAt: number }): Promise<void> {
  const iv = crypto.getRandomValues(new Uint8Array(12));
  const box = await crypto.subtle.encrypt(
    cipher(name, iv),
    await sealingKey(c.env),
    encoder.encode(JSON.stringify(value)),
  );
  writeCookie(
    c,
    name,
    `${base64url.encode(iv)}.${base64url.encode(new Uint8Array(box))}`,
    value.expiresAt - Date.now(),
  );
}

/** Nothing if the cookie is absent, forged or too old. */
export async function readSealed<Value extends { expiresAt: number }>(
  c: Context,
  name: string,
  schema: v.GenericSchema<unknown, Value>,
): Promise<Value | undefined> {
  const [iv, box] = readCookie(c, name)?.split(".") ?? [];
  if (!iv || !box) return undefined;
  const key = await sealingKey(c.env);
  try {
    const bytes = await crypto.subtle.decrypt(cipher(name, base64url.decode(iv)), key, base64url.decode(box));
    const value = v.parse(schema, JSON.parse(new TextDecoder().decode(bytes)));
    return value.expiresAt > Date.now() ? value : undefined;
  } catch {
    return undefined;
  }
}
