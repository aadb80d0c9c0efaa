import * as v from "valibot";
import { send } from "../api.ts";
import { type Forge, forgeAt } from "../forge.ts";

const TIMEOUT = 5000;

/** Names that are reserved for examples (RFC 2606), where there is nobody to ask. */
const EXAMPLE = /(^|\.)(example(\.(com|net|org))?|invalid)$/;

const Document = v.object({
  token_endpoint: v.string(),
  scopes_supported: v.fallback(v.array(v.string()), []),
});

export interface Recognised {
  /** Whether discovery answered. */
  seen: boolean;
  forge?: Forge;
}

export type Recognise = (issuer: string) => Promise<Recognised>;

/** Never fails: the provider may be out of reach from here, or not be set up yet. */
export const recognise: Recognise = async (issuer) => {
  const reply = EXAMPLE.test(new URL(issuer).hostname)
    ? undefined
    : await send(`${issuer}/.well-known/openid-configuration`, {}, TIMEOUT).catch(() => undefined);
  const document = v.safeParse(Document, reply?.json);
  if (!document.success) return { seen: false, forge: forgeAt(issuer) };
  const { token_endpoint: tokenEndpoint, scopes_supported: scopesSupported } = document.output;
  return { seen: true, forge: forgeAt(issuer, { tokenEndpoint, scopesSupported }) };
};
