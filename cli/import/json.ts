import * as v from "valibot";
import { CommandError } from "../command-error.ts";
import { printable } from "../terminal.ts";
import { type Column, columnNamed, type Entry, insistOnColumns } from "./entries.ts";

const Item = v.record(v.string(), v.unknown());

export function looksLikeJson(text: string): boolean {
  return /^\s*(\{\s*["}]|\[\s*([{[\]]|$))/.test(text);
}

/** One value, or an object on each line, as Postgres's row_to_json gives them. */
export function parseJson(text: string): unknown {
  const lines = text.split("\n").flatMap((line, at) => (line.trim() ? [{ line, number: at + 1 }] : []));
  const isOneEach = lines.length > 1 && lines.every(({ line }) => line.trimStart().startsWith("{"));
  return isOneEach ? lines.map(({ line, number }) => parseFrom(number, line)) : parseFrom(1, text);
}

export function parseFrom(firstLine: number, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const cause = error instanceof Error ? error.message : "";
    const position = /position (\d+)/.exec(cause)?.[1] ?? (text.includes("\n") ? undefined : 0);
    const line = firstLine + text.slice(0, Number(position)).split("\n").length - 1;
    const where = position === undefined ? "" : ` on line ${line}`;
    throw new CommandError(printable(`The file is not valid JSON${where}: ${cause}`));
  }
}

export function readItems(value: unknown): Entry[] {
  const found = new Set<Column>();
  const entries = itemsIn(value).map((item, at): Entry => {
    const entry: Entry = { where: `item ${at + 1}`, cells: {} };
    if (Array.isArray(item) || !v.is(Item, item)) return { ...entry, fault: "is not an object." };
    for (const [key, cell] of Object.entries(item)) {
      const column = columnNamed(key);
      if (!column) continue;
      if (column in entry.cells) entry.fault = `has "${column}" twice.`;
      entry.cells[column] = cell;
      found.add(column);
    }
    return entry;
  });
  if (entries.length > 0) insistOnColumns([...found], "The JSON");
  return entries;
}

/** Database tools wrap the list in an object, under the query or the table's name. */
function itemsIn(value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  const [list, ...others] = v.is(Item, value) ? Object.values(value).filter(Array.isArray) : [];
  return list && others.length === 0 ? list : [value];
}
