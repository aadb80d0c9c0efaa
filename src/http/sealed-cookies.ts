import type * as v from "valibot";
import type { Context } from "../context.ts";
import { seal, unseal } from "../seal.ts";
import { parseJson } from "./body.ts";
import { readCookie, writeCookie } from "./cookies.ts";

export async function writeSealed(c: Context, name: string, value: { expiresAt: number }): Promise<void> {
  writeCookie(c, name, await seal(c.env, name, JSON.stringify(value)), value.expiresAt - Date.now());
}

/** Nothing if the cookie is absent, forged or too old. */
export async function readSealed<Value extends { expiresAt: number }>(
  c: Context,
  name: string,
  schema: v.GenericSchema<unknown, Value>,
): Promise<Value | undefined> {
  const sealed = readCookie(c, name);
  const text = sealed && (await unseal(c.env, name, sealed));
  const value = text ? parseJson(schema, text) : undefined;
  return value && value.expiresAt > Date.now() ? value : undefined;
}
