import { SECOND_RELEASE } from "../test/support/releases.ts";
import type { Race, Spread } from "./race.ts";

export interface Row {
  figure: string;
  measured: string;
  beside?: string;
  target?: string;
  /** Absent: there is no target, or the figure was not measured. */
  met?: boolean;
}

export const HEADING = "| Figure | Measured | For comparison | Target |\n|---|---|---|---|";

export function markdown({ figure, measured, beside = "", target = "", met }: Row): string {
  const verdict = met === undefined ? "" : `: ${verdictOn(met)}`;
  return `| ${figure} | ${measured} | ${beside} | ${target}${verdict} |`;
}

function verdictOn(met: boolean): string {
  return met ? "met" : "**missed**";
}

export function withSpread({ median, low, high }: Spread, unit: string, digits = 1): string {
  return `${median.toFixed(digits)}${unit} (${low.toFixed(digits)}–${high.toFixed(digits)})`;
}

export function raceRow(figure: string, { ours, theirs, ratio }: Race, limit: number): Row {
  return {
    figure,
    measured: withSpread(ratio, "×", 2),
    beside: `${withSpread(ours, " ms")} against ${withSpread(theirs, " ms")}`,
    target: `${limit}×`,
    met: ratio.median <= limit,
  };
}

/** Milliseconds, beside the release's. `limit` is for the ratio of the two. */
export function releaseRow(figure: string, { ours, theirs, ratio }: Race, limit?: number): Row {
  return {
    figure,
    measured: withSpread(ours, " ms"),
    beside: `${withSpread(ratio, "×", 2)} the ${theirs.median.toFixed(1)} ms of ${SECOND_RELEASE}`,
    ...(limit && { target: `${limit}×`, met: ratio.median <= limit }),
  };
}
