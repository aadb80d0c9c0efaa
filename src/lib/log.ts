type Fields = Record<string, string | number | boolean | null | undefined>;

/** One line of JSON, so that Workers Logs indexes the fields and no text can start a line of its own. */
export function log(level: "info" | "warn" | "error", event: string, fields: Fields): void {
  console[level](JSON.stringify({ event, ...fields }));
}
