import { signingKeyOf } from "../config/settings.ts";
import type { Bindings } from "../context.ts";
import { importKeyPair, type KeyPair } from "../key-pair.ts";

export async function keyPairOf(env: Bindings): Promise<KeyPair> {
  return importKeyPair(signingKeyOf(env), "SIGNING_KEY");
}
