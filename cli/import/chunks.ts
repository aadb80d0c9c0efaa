import { LIMITS } from "../../src/contract/limits.ts";

/** Leaves room for the rest of the request. */
const MAX_BYTES = LIMITS.apiBytes / 2;

/** Runs of at most `size` items that each fit in one request. */
export function* chunksOf<Item>(items: Iterable<Item>, size: number): Generator<Item[]> {
  let chunk: Item[] = [];
  let bytes = 0;
  for (const item of items) {
    const more = Buffer.byteLength(JSON.stringify(item));
    if (chunk.length === size || (chunk.length > 0 && bytes + more > MAX_BYTES)) {
      yield chunk;
      [chunk, bytes] = [[], 0];
    }
    chunk.push(item);
    bytes += more;
  }
  if (chunk.length > 0) yield chunk;
}
