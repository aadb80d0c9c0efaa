import { EncryptJWT, jwtDecrypt } from "jose";
import * as v from "valibot";
import { signingKeyOf } from "../config/settings.ts";
import type { Bindings, Context } from "../context.ts";
import { sha256 } from "../crypto.ts";
import { SECOND } from "../time.ts";
import { readCookie, writeCookie } from "./cookies.ts";

const keys = new WeakMap<Bindings, CryptoKey>();

/** Derived from `SIGNING_KEY`, which only the Worker holds. GoToSocial knows `HANDOFF_SECRET` too. */
async function sealingKey(env: Bindings): Promise<CryptoKey> {
  const known = keys.get(env);
  if (known) return known;
  const bytes = await sha256(`gts-edge-auth cookies ${signingKeyOf(env).d}`);
  const key = await crypto.subtle.importKey("raw", bytes, "AES-GCM", false, ["encrypt", "decrypt"]);
  keys.set(env, key);
  return key;
}

/** The browser can neither read the value, change it, nor present it under another name. */
export async function writeSealed(c: Context, name: string, value: { expiresAt: number }): Promise<void> {
  const sealed = await new EncryptJWT({ value })
    .setProtectedHeader({ alg: "dir", enc: "A256GCM" })
    .setAudience(name)
    .setExpirationTime(Math.ceil(value.expiresAt / SECOND))
    .encrypt(await sealingKey(c.env));
  writeCookie(c, name, sealed, value.expiresAt - Date.now());
}

export async function readSealed<Value>(
  c: Context,
  name: string,
  schema: v.GenericSchema<unknown, Value>,
): Promise<Value | undefined> {
  const sealed = readCookie(c, name);
  if (!sealed) return undefined;
  return jwtDecrypt(sealed, await sealingKey(c.env), { audience: name, keyManagementAlgorithms: ["dir"] })
    .then(({ payload }) => v.parse(schema, payload.value))
    .catch(() => undefined);
}
