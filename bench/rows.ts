import { gzipSync } from "node:zlib";
import type { Bundle } from "../cli/demo/bundle.ts";
import type { Cost, Costs, Scale } from "./counts.ts";
import { type Cpu, REQUESTS } from "./cpu.ts";
import type { Crowd } from "./crowd.ts";
import { MOST_WRITTEN } from "./loops.ts";
import { type Rechecks, RUNS_A_DAY } from "./rechecks.ts";
import { MOST_READ, type Reads } from "./searches.ts";
import { type Row, verdictOn, withSpread } from "./table.ts";

// Each figure beside its target.

export function countRows(ours: Costs, peer: Costs): Row[] {
  const row = (what: string, key: Exclude<keyof Cost, "username">, limits?: [number, number]): Row => ({
    figure: `${what}, returning / new`,
    measured: `${ours.returning[key]} / ${ours.created[key]}`,
    beside: `better-auth ${peer.returning[key]} / ${peer.created[key]}`,
    target: limits?.join(" / "),
    met: limits && ours.returning[key] <= limits[0] && ours.created[key] <= limits[1],
  });
  return [
    row("D1 round trips", "d1", [2, 5]),
    row("KV operations", "kv", [3, 3]),
    row("Discovery and key fetches", "fetches", [0, 0]),
    row("Requests to the Worker", "requests"),
    { ...row("Rows written", "rowsWritten"), target: "10 returning", met: ours.returning.rowsWritten <= 10 },
  ];
}

export function coldCallsRow(calls: string[]): Row {
  const measured = calls.join(", ");
  return { figure: "Provider calls of a cold callback", measured, target: "token", met: measured === "token" };
}

export function scaleRow({ small, large, walk }: Scale): Row {
  const read = ({ returning, created, john }: Scale["small"]): number[] =>
    [returning, created, john].map(({ rowsRead }) => rowsRead);
  const [few, many] = [read(small).join(" / "), read(large).join(" / ")];
  return {
    figure: "Rows read at 100,000 users: returning / new / new after 10,000 `john`s",
    measured: many,
    beside: `${few} at 10,000 users; ${walk.rowsRead.toLocaleString("en")} for the one walk`,
    target: "50 / 175 / 175",
    met:
      large.returning.rowsRead <= 50 &&
      Math.max(...read(large)) <= 175 &&
      read(large).every((rows, at) => rows <= (read(small)[at] ?? 0) + 10),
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

export function bundleRow(ours: Bundle, peer: Bundle): Row {
  const size = ({ script }: Bundle): number => gzipSync(script).length / 1024;
  return {
    figure: "Bundle, gzipped",
    measured: `${size(ours).toFixed(1)} KiB`,
    beside: `better-auth ${size(peer).toFixed(1)} KiB`,
    target: "100 KiB",
    met: size(ours) <= 100,
  };
}

export function cpuRows({ warm, cold, created, startUp }: Cpu): Row[] {
  return [
    ...REQUESTS.map((request) => {
      const ratio = cold[request].median / warm[request].median;
      return {
        figure: `CPU, cold: ${request}`,
        measured: withSpread(cold[request], " ms"),
        beside: `${ratio.toFixed(1)}× the warm ${warm[request].median.toFixed(1)} ms`,
        target: `10 ms: ${verdictOn(cold[request].median < 10)}; 3×`,
        met: ratio <= 3,
      };
    }),
    { figure: "CPU, start-up", measured: withSpread(startUp, " ms", 0), target: "1 s", met: startUp.median < 1000 },
    {
      figure: "CPU, warm: callback and token",
      measured: withSpread(warm.both, " ms"),
      beside: `${withSpread(created, " ms")} for a new person`,
      target: "3 ms",
      met: warm.both.median <= 3,
    },
  ];
}

export function loopsRow(most: Record<string, number>): Row {
  return countsRow("Most rows that one identity can write in a day", most, MOST_WRITTEN);
}

export function recheckRows({ perRun, subrequests, written, read }: Rechecks): Row[] {
  const daily = perRun * RUNS_A_DAY;
  return [
    {
      figure: "People re-checked, on either plan",
      measured: `${perRun} a run; ${daily.toLocaleString("en")} a day, every 5 minutes`,
      beside: `${subrequests} calls a run; each ${written} rows written, ${read} read`,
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
