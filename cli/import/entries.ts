import { isOneOf } from "../../src/contract/vocabulary.ts";
import { CommandError } from "../command-error.ts";
import { docPage } from "../package.ts";
import { count, printable } from "../terminal.ts";

export const COLUMNS = ["username", "email", "external_id", "admin"] as const;

/** Lists that were made for earlier releases lack these. */
export const OPTIONAL_COLUMNS = ["account_id", "created_at"] as const;

const ALL_COLUMNS = [...COLUMNS, ...OPTIONAL_COLUMNS];
export type Column = (typeof ALL_COLUMNS)[number];

/** A row as the file has it. `where` is "line 7", or "item 7" in JSON. */
export interface Entry {
  where: string;
  cells: Partial<Record<Column, unknown>>;
  fault?: string;
}

export interface Problem {
  where: string;
  message: string;
}

const MOST_SHOWN = 20;

/** Faults in the file, or its conflicts with D1. */
export class Problems extends CommandError {
  constructor(
    readonly problems: Problem[],
    consequence = "Nothing was written.",
  ) {
    const shown = problems.slice(0, MOST_SHOWN).map(({ where, message }) => printable(`  ${where}: ${message}`));
    const more = problems.length > MOST_SHOWN ? ["  Add --json to see them all."] : [];
    super([`${count(problems.length, "row")} cannot be imported. ${consequence}`, ...shown, ...more].join("\n"));
  }
}

/** "External ID", "externalId" and "u.external_id" all name one column. */
export function columnNamed(heading: string): Column | undefined {
  const letters = heading
    .toLowerCase()
    .replace(/^\W*[au]\./, "")
    .replace(/[^a-z0-9']/g, "");
  return ALL_COLUMNS.find((column) => column.replace("_", "") === letters);
}

/** A required column that is absent is never read as empty: that would drop every role or subject without a word. */
export function insistOnColumns(found: (Column | undefined)[], where: string): void {
  for (const column of ALL_COLUMNS) {
    const times = found.filter((each) => each === column).length;
    if (times === 1 || (times === 0 && isOneOf(OPTIONAL_COLUMNS, column))) continue;
    const what = times === 0 ? "no column" : "more than one column";
    throw new CommandError(
      `${where} has ${what} "${column}". Write ${COLUMNS.join(", ")} as ${docPage("guides/moving-in")} shows.`,
    );
  }
}
