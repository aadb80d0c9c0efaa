import * as v from "valibot";
import type { Profile } from "../../contract/profile.ts";

/** What a provider sent, as short lists for people to read: a mistyped group or claim name shows beside them. */
export const Arrived = v.object({ groups: v.string(), claims: v.string() });
export type Arrived = v.InferOutput<typeof Arrived>;

const MOST_NAMES = 50;

// In bytes, since the lists go into cookies.
const FOR_GROUPS = 700;
const FOR_CLAIMS = 400;

export function arrivedWith({ groups, groupsFault, claimNames }: Profile): Arrived {
  const quoted = groups?.map((group) => `“${group}”`);
  return {
    groups: quoted ? listed(quoted, FOR_GROUPS) : groupsFault ? "unreadable" : "no such claim",
    claims: listed(claimNames, FOR_CLAIMS),
  };
}

/** For a refusal's event. */
export function inWords({ arrived, groupsFault }: { arrived?: Arrived; groupsFault?: string }): string | null {
  return arrived ? `${groupsFault ?? `Groups: ${arrived.groups}.`} Claims: ${arrived.claims}.` : null;
}

function listed(names: string[], room: number): string {
  const kept: string[] = [];
  let left = room;
  for (const name of names.slice(0, MOST_NAMES)) {
    const size = sizeOf(name);
    if (size > left) continue;
    kept.push(name);
    left -= size;
  }
  const more = names.length - kept.length;
  return [...kept, ...(more ? [`${more} not listed`] : [])].join(", ") || "none";
}

/** In bytes of JSON. */
export function sizeOf(value: unknown): number {
  return new TextEncoder().encode(JSON.stringify(value)).length;
}
