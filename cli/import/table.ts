import { CsvError, parse } from "csv-parse/sync";
import { CommandError } from "../command-error.ts";
import {
  COLUMNS,
  type Column,
  columnNamed,
  type Entry,
  insistOnColumns,
  OPTIONAL_COLUMNS,
  Problems,
} from "./entries.ts";

/** The clients' default and drawn tables. They quote nothing. */
const BARS = ["|", "│"];
const DELIMITERS = [",", ";", "\t", ...BARS];
const TITLE_LINES = 50;
const RULE = /^[-+=|:\s\u2500-\u257f]+$/;
const FOOTER = /^\(\d+ \p{L}+\)$/u;

interface Layout {
  delimiter: string;
  columns: (Column | undefined)[];
  /** How many lines come before the rows. */
  skip: number;
}

/** Reads CSV with any common delimiter, and the tables that sqlite3 and psql print. */
export function readTable(text: string): Entry[] {
  const lines = text.split("\n");
  const layout = findHeader(lines.slice(0, TITLE_LINES)) ?? withoutHeader(lines);
  const { delimiter, columns } = layout;
  return (BARS.includes(delimiter) ? splitAtBars(lines, layout) : splitCsv(lines, layout))
    .filter(({ cells }) => !isDecoration(cells, columns))
    .map(({ line, cells }) => ({
      where: `line ${line}`,
      cells: Object.fromEntries(columns.flatMap((column, at) => (column ? [[column, cells[at]]] : []))),
      fault: fits(cells, columns) ? undefined : `has ${cells.length} cells, where ${columns.length} are expected.`,
    }));
}

function findHeader(lines: string[]): Layout | undefined {
  const candidates = lines.flatMap((line, at) =>
    DELIMITERS.map((delimiter) => ({ delimiter, columns: line.split(delimiter).map(columnNamed), skip: at + 1 })),
  );
  const score = ({ columns }: Layout): number => new Set(columns.filter(Boolean)).size;
  const [best] = candidates.sort((a, b) => score(b) - score(a));
  // A row of the user "admin" or "username" is not a header.
  if (!best || score(best) < 2) return undefined;
  insistOnColumns(best.columns, `The header on line ${best.skip}`);
  return best;
}

/** sqlite3 writes no header unless asked. The query's own order is assumed only if a row plainly has it. */
function withoutHeader(lines: string[]): Layout {
  const first = lines.slice(0, TITLE_LINES).filter((line) => line.length < 1000);
  for (const delimiter of DELIMITERS) {
    const [gap, cell] = [`[ "]*[${delimiter}][ "]*`, `[^${delimiter}]+`];
    const required = `^[ "]*\\w+[ "]*[${delimiter}]${cell}@${cell}[${delimiter}].*[${delimiter}][ "]*[01tf]`;
    const hasRow = (rest: string): boolean => first.some((line) => new RegExp(required + rest).test(line));
    if (hasRow(`${gap}[\\dA-Z]{26}${gap}${cell}$`))
      return { delimiter, columns: [...COLUMNS, ...OPTIONAL_COLUMNS], skip: 0 };
    if (hasRow('[ "]*$')) return { delimiter, columns: [...COLUMNS], skip: 0 };
  }
  throw new CommandError(
    `Found no header with the columns ${COLUMNS.join(", ")}. Write CSV, with "sqlite3 -header -csv" or "psql --csv".`,
  );
}

function splitAtBars(lines: string[], { delimiter, columns, skip }: Layout): { line: number; cells: string[] }[] {
  return lines.slice(skip).map((text, at) => {
    const cells = text.split(delimiter);
    // Auth0's subjects hold bars, and no other column does.
    const surplus = cells.length - columns.length;
    const subject = columns.indexOf("external_id");
    if (surplus > 0) cells.splice(subject, surplus + 1, cells.slice(subject, subject + surplus + 1).join(delimiter));
    return { line: skip + at + 1, cells: cells.map((cell) => cell.trim().replace(/^"(.*)"$/, "$1")) };
  });
}

function splitCsv(lines: string[], { delimiter, skip }: Layout): { line: number; cells: string[] }[] {
  const rows: { line: number; cells: string[] }[] = [];
  let line = skip + 1;
  try {
    parse(lines.slice(skip).join("\n"), {
      delimiter,
      relax_column_count: true,
      trim: true,
      on_record: (cells: string[], info) => {
        rows.push({ line, cells });
        line = skip + info.lines + 1;
        return null;
      },
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw new Problems([{ where: `line ${line}`, message: "has a quotation mark that is misplaced or never closed." }]);
  }
  return rows;
}

/** An empty row, a drawn line, psql's count of rows, or the header again where two files were joined. */
function isDecoration(cells: string[], columns: Layout["columns"]): boolean {
  const text = cells.join("");
  const isHeader = columns.every((column, at) => !column || columnNamed(cells[at] ?? "") === column);
  return text === "" || RULE.test(text) || FOOTER.test(text) || isHeader;
}

/** Editors drop empty cells from the end of a line, but a line that stops after its address was cut short. */
function fits(cells: string[], columns: Layout["columns"]): boolean {
  if (cells.length >= columns.length) return cells.slice(columns.length).every((cell) => cell === "");
  return cells.filter(Boolean).length === 1 || columns.slice(cells.length).every((column) => !column);
}
