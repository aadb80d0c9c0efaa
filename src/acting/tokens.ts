import { type AppToken, type Bearer, listTokens } from "../gotosocial/api.ts";
import { APP_NAME } from "../gotosocial/private-session.ts";

/**
 * The user's tokens, newest first, without the one in use. Anyone can name an app as ours is named, so no other is
 * left out. `createdAt` is by the Worker's clock: the token in use shows how far GoToSocial's is off.
 */
export async function* tokensOf(bearer: Bearer): AsyncGenerator<AppToken> {
  let page = await listTokens(bearer);
  const inUse = page.find(({ name }) => name === APP_NAME);
  const skew = inUse ? inUse.createdAt - bearer.grantedAt : 0;
  for (; page.length > 0; page = await listTokens(bearer, page.at(-1)?.id)) {
    for (const token of page) if (token !== inUse) yield { ...token, createdAt: token.createdAt - skew };
  }
}
