export type Claims = Readonly<Record<string, unknown>>;

/** The literal key first, since Auth0's claims are named like URLs; then a dotted path, which may lead through lists. */
export function claimIn(claims: Claims, name: string): unknown {
  return Object.hasOwn(claims, name) ? claims[name] : name.split(".").reduce(child, claims);
}

function child(parent: unknown, key: string): unknown {
  if (!isObject(parent)) return undefined;
  if (Array.isArray(parent) && !/^\d+$/.test(key)) return parent.flatMap((item) => own(item, key) ?? [{}]);
  return own(parent, key);
}

function own(parent: unknown, key: string): unknown {
  return isObject(parent) && Object.hasOwn(parent, key) ? parent[key] : undefined;
}

/** Directories hand over attributes as lists, with the main value first. */
export function textIn(claims: Claims, name: string): string | undefined {
  const [value] = [claimIn(claims, name)].flat();
  return (["string", "number", "boolean"].includes(typeof value) && String(value).trim()) || undefined;
}

export function isObject(value: unknown): value is Claims {
  return typeof value === "object" && value !== null;
}
