import { gzipSync } from "node:zlib";
import type { Bundle } from "../cli/demo/bundle.ts";
import { SECOND_RELEASE } from "../test/support/releases.ts";
import type { Cost, Costs, Scale } from "./counts.ts";
import type { Crowd } from "./crowd.ts";
import { type Rechecks, RUNS_A_DAY } from "./rechecks.ts";
import { MOST_READ, type Reads } from "./searches.ts";
import type { Row } from "./table.ts";

// Each figure beside its target, if it has one.

export function countRows(ours: Costs, released: Costs, peer: Costs): Row[] {
  const row = (what: string, key: Exclude<keyof Cost, "username">): Row => {
    const pair = ({ returning, created }: Costs): string => `${returning[key]} / ${created[key]}`;
    const beside = `${SECOND_RELEASE} ${pair(released)}; better-auth ${pair(peer)}`;
    return { figure: `${what}, returning / new user`, measured: pair(ours), beside };
  };
  return [
    { ...row("D1 round trips", "d1"), target: "3 / 6", met: ours.returning.d1 <= 3 && ours.created.d1 <= 6 },
    row("Rows written", "rowsWritten"),
    row("KV operations", "kv"),
  ];
}

export function scaleRow({ small, large, walk }: Scale): Row {
  const read = ({ returning, created, john }: Scale["small"]): number[] =>
    [returning, created, john].map(({ rowsRead }) => rowsRead);
  const [few, many] = [read(small).join(" / "), read(large).join(" / ")];
  return {
    figure: "Rows read at 100,000 users: returning / new / new after 10,000 `john`s",
    measured: many,
    beside: `${few} at 10,000 users; ${walk.rowsRead.toLocaleString("en")} for the one walk`,
    target: "flat",
    // A look-up reads one row less when a random id happens to sort last.
    met: read(large).every((rows, at) => rows <= (read(small)[at] ?? 0) + 20),
  };
}

export function searchRows({ whole, bounded }: Reads): Row[] {
  return [
    countsRow("Rows read at 100,000 users and 500,000 events", whole, MOST_READ.whole),
    countsRow("The same, where a bound applies", bounded, MOST_READ.bounded),
  ];
}

function countsRow(figure: string, counts: Record<string, number>, most: number): Row {
  return {
    figure,
    measured: Object.entries(counts)
      .map(([name, rows]) => `${name} ${rows.toLocaleString("en")}`)
      .join("; "),
    target: `${most.toLocaleString("en")} each`,
    met: Math.max(...Object.values(counts)) <= most,
  };
}

export function bundleRow(ours: Bundle, released: Bundle, peer: Bundle): Row {
  const size = ({ script }: Bundle): string => `${Math.round(gzipSync(script).length / 1024)} KiB`;
  const beside = `${SECOND_RELEASE} ${size(released)}; better-auth ${size(peer)}`;
  return { figure: "Bundle, gzipped", measured: size(ours), beside };
}

export function recheckRows({ perRun, fetches, queries, written, read }: Rechecks): Row[] {
  const daily = perRun * RUNS_A_DAY;
  return [
    {
      figure: "People re-checked, on either plan",
      measured: `${perRun} a run; ${daily.toLocaleString("en")} a day, every 5 minutes`,
      beside: `${fetches} fetches and ${queries} queries a run; each ${written} rows written, ${read} read`,
      target: "1,000 a day",
      met: daily >= 1000,
    },
  ];
}

export function crowdRow({ signIns, errors, mixUps, seconds }: Crowd, atOnce: number): Row {
  return {
    figure: `${signIns.toLocaleString("en")} sign-ins, ${atOnce} at a time, half of them new and sharing 10 names`,
    measured: `${errors.length} errors, ${mixUps} duplicates`,
    beside: errors[0] ?? `${seconds.toFixed(0)} s`,
    target: "none",
    met: errors.length === 0 && mixUps === 0,
  };
}
