import { gzipSync } from "node:zlib";
import type { Bundle } from "../cli/demo/bundle.ts";
import type { Cost, Costs, Scale } from "./counts.ts";
import type { Cpu } from "./cpu.ts";
import type { Crowd } from "./crowd.ts";
import type { Spread } from "./race.ts";
import { MOST_READ, type Reads } from "./searches.ts";
import { type Row, withSpread } from "./table.ts";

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
    row("D1 round trips", "d1", [2, 3]),
    row("KV operations", "kv", [3, 3]),
    row("Discovery and key fetches", "fetches", [0, 0]),
    row("Requests to the Worker", "requests"),
    row("Rows written", "rowsWritten"),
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
    target: "50, at both sizes",
    met: Math.max(...read(large)) <= 50 && few === many,
  };
}

export function searchRows({ whole, bounded }: Reads): Row[] {
  const row = (figure: string, reads: Record<string, number>, most: number): Row => ({
    figure,
    measured: Object.entries(reads)
      .map(([request, rows]) => `${request} ${rows.toLocaleString("en")}`)
      .join("; "),
    target: `${most.toLocaleString("en")} each`,
    met: Math.max(...Object.values(reads)) <= most,
  });
  return [
    row("Rows read at 100,000 users and 500,000 events", whole, MOST_READ.whole),
    row("The same, where a bound applies", bounded, MOST_READ.bounded),
  ];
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

export function cpuRows({ start, returning, created, coldCallback }: Cpu): Row[] {
  const warm = (what: string, cpu: Spread): Row => ({
    figure: `CPU, warm: ${what}`,
    measured: withSpread(cpu, " ms"),
    target: "5 ms",
    met: cpu.median < 5,
  });
  return [
    warm("start", start),
    warm("callback and token request, returning", returning),
    warm("callback and token request, new", created),
    { figure: "CPU, fresh isolate: callback and token request, returning", measured: withSpread(coldCallback, " ms") },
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
