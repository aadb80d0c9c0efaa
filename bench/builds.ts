import type { Bundle } from "../cli/demo/bundle.ts";
import type { Running } from "../cli/demo/serve.ts";
import { hasRelease, releaseAt, SECOND_RELEASE } from "../test/support/releases.ts";
import { compare, type Race } from "./race.ts";

/** Something of today's Worker, and the same of the last release. */
export type Builds<Each> = Record<"ours" | "released", Each>;

export async function withRelease(ours: Bundle): Promise<Builds<Bundle>> {
  if (!hasRelease(SECOND_RELEASE)) throw new Error(`This section needs ${SECOND_RELEASE} in git's history.`);
  return { ours, released: (await releaseAt(SECOND_RELEASE)).bundle };
}

export async function startBoth<Server extends Running>(
  builds: Builds<Bundle>,
  start: (bundle: Bundle) => Promise<Server>,
): Promise<{ both: Builds<Server>; stop: () => Promise<unknown> }> {
  const both = { ours: await start(builds.ours), released: await start(builds.released) };
  return { both, stop: () => Promise.all([both.ours.stop(), both.released.stop()]) };
}

/** Compares one of the times that each round took. */
export function compareBy<Key extends string>({ ours, released }: Builds<Record<Key, number>[]>, key: Key): Race {
  return compare({ ours: ours.map((each) => each[key]), theirs: released.map((each) => each[key]) });
}
