import * as v from "valibot";

const ITEM = /\s*(?:"([^"]*)"\s*|'([^']*)'\s*|([^,"'\s][^,]*)?)(?:,|$)/y;

/** A list, or one written as a string: commas part the items, and quotes keep one whole. */
export const writtenList: v.GenericSchema<unknown, string[]> = v.pipe(
  v.union([v.array(v.string()), v.string()], "must be a list of names"),
  v.transform((value) => (Array.isArray(value) ? value : splitList(value))),
  v.array(v.string(), 'must be a list like this: admins,"cn=staff,dc=example"'),
);

function splitList(text: string): string[] | undefined {
  // GoToSocial reads these as escapes, and `[a, b]` as the groups "[a" and "b]".
  if (/\\[,"']|^\s*\[/.test(text)) return undefined;

  const items: string[] = [];
  const item = new RegExp(ITEM);
  while (item.lastIndex < text.length) {
    const match = item.exec(text);
    if (!match) return undefined;
    const value = match[1] ?? match[2] ?? match[3];
    if (value !== undefined) items.push(value);
  }
  return items;
}

/** The inverse of `writtenList`, for a prompt's first value. */
export function joinList(items: string[]): string {
  const quote = (item: string): string => (item.includes('"') ? `'${item}'` : `"${item}"`);
  return items.map((item) => (/,|^["'[]/.test(item) ? quote(item) : item)).join(",");
}
