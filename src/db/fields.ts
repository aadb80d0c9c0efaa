import { type Column, type GetColumnData, getTableColumns, type SQL, sql, type Table } from "drizzle-orm";
import * as v from "valibot";

// What a query selects. Drizzle's own query builders would be a tenth of the bundle.

/** An expression whose value needs converting, as a column's may. */
interface Converted<Value> {
  getSQL(): SQL;
  mapFromDriverValue(value: unknown): Value;
}

export type Fields = Record<string, Column | SQL | Converted<unknown>>;

export type Row<Selected extends Fields> = { [Key in keyof Selected]: ValueOf<Selected[Key]> };

type ValueOf<Field> = Field extends Column
  ? GetColumnData<Field>
  : Field extends SQL<infer Value> | Converted<infer Value>
    ? Value
    : never;

export function listFields(fields: Fields): SQL {
  return sql.join(Object.values(fields), sql`, `);
}

/** `values` are in the order of `fields`. */
export function toRow<Selected extends Fields>(fields: Selected, values: unknown[]): Row<Selected> {
  const entries = Object.entries(fields).map(([key, field], index) => {
    const value = values[index];
    return [key, value !== null && "mapFromDriverValue" in field ? field.mapFromDriverValue(value) : value];
  });
  return Object.fromEntries(entries);
}

export function whether(condition: SQL): Converted<boolean> {
  return { getSQL: () => sql`coalesce(${condition}, false)`, mapFromDriverValue: Boolean };
}

/** Parses a condition in a batch's result, which SQLite gives as a number. */
export const yesNo = v.pipe(
  v.number(),
  v.transform((flag) => flag !== 0),
);

/** The rows of another table that go with each one selected. */
export function related<Other extends Table>(table: Other, condition: SQL): Converted<Row<Other["_"]["columns"]>[]> {
  const columns = getTableColumns(table);
  return {
    getSQL: () => sql`(select json_group_array(json_array(${listFields(columns)})) from ${table} where ${condition})`,
    mapFromDriverValue: (json) => JSON.parse(String(json)).map((values: unknown[]) => toRow(columns, values)),
  };
}
