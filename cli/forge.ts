/**
 * A code forge that serves as the provider. Its members name their own organisations or groups and, unless it makes
 * them confirm by mail, choose addresses that it calls verified.
 */
export interface Forge {
  name: string;
  /** What parts an owned group from the one inside it, which nobody else can then create. */
  separator: string;
  /** The public instances always confirm an address. Of any other there is no telling from outside. */
  ownAddresses: boolean;
  /** The groups claim that counts direct members only. */
  directClaim?: string;
}

const GITEA = { name: "Gitea or Forgejo", separator: ":" };
const GITLAB = { name: "GitLab", separator: "/", directClaim: "groups_direct" };
const PUBLIC = ["gitlab.com", "codeberg.org", "gitea.com"];

/** By what discovery says, since a forge can have any address. The host's name serves only when that cannot be had. */
export function forgeAt(
  issuer: string,
  found?: { tokenEndpoint?: string; scopesSupported?: string[] },
): Forge | undefined {
  const { hostname } = new URL(issuer);
  const isGitea =
    found?.tokenEndpoint?.endsWith("/login/oauth/access_token") ?? /gitea|forgejo|codeberg/.test(hostname);
  const isGitLab = found?.scopesSupported?.includes("read_repository") ?? /gitlab/.test(hostname);
  const kind = isGitea ? GITEA : isGitLab ? GITLAB : undefined;
  return kind && { ...kind, ownAddresses: !PUBLIC.includes(hostname) };
}

// These complete "NAME ...", for `init`'s flags and for `doctor`'s settings.

export function adminGroupsFault(forge: Forge | undefined, groups: string[]): string | undefined {
  const bare = forge && groups.find((group) => !group.slice(1).includes(forge.separator));
  if (!forge || !bare) return undefined;
  return `must not have "${bare}": at ${forge.name}, anyone can create a group of a free name. Name one inside a group that you own, such as our-org${forge.separator}admins`;
}

export function adminEmailsFault(forge: Forge | undefined, addresses: string[]): string | undefined {
  if (!forge?.ownAddresses || addresses.length === 0) return undefined;
  return `must be empty: ${whyAddressesProveNothing(forge)}. Name an admin group instead`;
}

export function whyAddressesProveNothing({ name }: Forge): string {
  return `unless ${name} makes members confirm by mail, they can choose any free email address, and it counts as verified`;
}
