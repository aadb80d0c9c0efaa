import type { Bindings } from "../config/bindings.ts";
import { DAY, SECOND, within } from "../lib/time.ts";

// Why a password last could not be checked. `doctor` knows no password, so only this tells it that bots are failing.

const KEY = "password-fault";
const TIMEOUT = SECOND;

export async function readPasswordFault(env: Bindings): Promise<string | undefined> {
  if (!env.SIGN_INS) return undefined;
  return (await within(TIMEOUT, env.SIGN_INS.get(KEY)).catch(() => null)) ?? undefined;
}

/** It is dated to the hour and writes only a change, since the free plan allows few writes. */
export async function notePasswordFault(env: Bindings, cause: string): Promise<void> {
  const hour = new Date(Date.now()).toISOString().slice(0, 13).replace("T", " ");
  const fault = `A password could not be checked in the hour from ${hour}:00 UTC. ${cause}`;
  if (!env.SIGN_INS || (await readPasswordFault(env)) === fault) return;
  await within(TIMEOUT, env.SIGN_INS.put(KEY, fault, { expirationTtl: DAY / SECOND })).catch(() => undefined);
}
