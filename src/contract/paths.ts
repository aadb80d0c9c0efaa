// `returnTo` is what a sign-in is for, when no app asked for it: the page of ours to return to, or LINKING.

export const ACCOUNT_PAGE = "/auth/account";
export const SIGN_OUT_EVERYWHERE = "/auth/account/sign_out_everywhere";
export const LINKING = "link";

const OWN_PAGE = /^\/auth\/(account(\/sign_out_everywhere)?|admin(\/users\/[\w-]{1,64}|\/roles|\/leaving|\/events)?)/;

/** The page that `path` is, or lies under. Anyone can write the link that names it, so no other will do. */
export function ownPage(path: string | null | undefined): string | undefined {
  return OWN_PAGE.exec(path ?? "")?.[0];
}

/** Where a sign-in starts. With `switchAccount`, the provider is asked to let the person choose. */
export function signInPath(
  returnTo?: string,
  way: { provider?: string; switchAccount?: boolean; appRequest?: string } = {},
): string {
  const query = [
    way.provider && `provider=${way.provider}`,
    way.switchAccount && "switch",
    returnTo && `to=${returnTo}`,
  ];
  return withApp(`/auth/sign_in?${query.filter(Boolean).join("&")}`.replace(/\?$/, ""), way.appRequest);
}

/** Each tab's pages name their own app request, if the Worker holds one: see `web/app-requests.ts`. */
export function withApp(path: string, appRequest: string | undefined): string {
  return appRequest ? `${path}${path.includes("?") ? "&" : "?"}app=${appRequest}` : path;
}

/** GoToSocial's `oidc-client-id`. */
export const CLIENT_ID = "gotosocial";

/** GoToSocial's `oidc-issuer`. */
export function issuerOf(publicUrl: string): string {
  return `${publicUrl}/auth/oidc`;
}
