import { InvalidArgumentError, Option } from "commander";
import * as v from "valibot";
import { issuer } from "../src/config/values.ts";
import { CHUNK } from "../src/contract/import.ts";
import { printable } from "../src/lib/text.ts";

export { printable };

export function say(...lines: string[]): void {
  for (const line of lines) console.log(printable(line));
}

/** On standard error, so that it never mixes with data. */
export function warn(line: string): void {
  console.error(printable(line));
}

/** The escapes of `printable` are JSON's own, so the value is the same. */
export function toJson(value: unknown, indent = 0): string {
  return JSON.stringify(value, null, indent).split("\n").map(printable).join("\n");
}

/** What a command has to tell, for a script or for a person. */
export function report({ json }: { json?: boolean }, value: unknown, lines: string[]): void {
  if (json) console.log(toJson(value, 2));
  else say(...lines);
}

export function columns(rows: string[][]): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths: number[] = [];
  for (const row of cells) for (const [at, cell] of row.entries()) widths[at] = Math.max(widths[at] ?? 0, cell.length);
  return cells.map((row) =>
    row
      .map((cell, at) => cell.padEnd(widths[at] ?? 0))
      .join("  ")
      .trimEnd(),
  );
}

export function count(number: number, one: string, many = `${one}s`): string {
  return `${number.toLocaleString("en")} ${number === 1 ? one : many}`;
}

export function timeOf(time: number | null): string {
  return time ? `${new Date(time).toISOString().slice(0, 16).replace("T", " ")} UTC` : "never";
}

/** Gives a function to call after each step. It speaks every few seconds, so short work stays silent. */
export function progress(what: string, total?: number): (rows: number) => void {
  let done = 0;
  let spokeAt = Date.now();
  return (rows) => {
    done += rows;
    if (Date.now() - spokeAt < 3000) return;
    spokeAt = Date.now();
    warn(`${what}: ${total ? `${done.toLocaleString("en")} of ` : ""}${count(total ?? done, "row")}`);
  };
}

export function jsonOption(): Option {
  return new Option("--json", "report as JSON");
}

export function chunkOption(): Option {
  return new Option("--chunk <rows>", "rows per request").default(CHUNK).argParser((text) => {
    if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= CHUNK) return Number(text);
    throw new InvalidArgumentError(`It must be from 1 to ${CHUNK}.`);
  });
}

/** An issuer as a person types it, in the spelling that D1 holds. */
export function parseIssuer(text: string): string {
  const result = v.safeParse(issuer, text, { abortPipeEarly: true });
  if (!result.success) throw new InvalidArgumentError(`An issuer ${result.issues[0].message}.`);
  return result.output;
}
