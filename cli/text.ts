/** How many bytes are enough to tell UTF-16 by. */
const HEAD = 1024;

/** Reads a file as people save it: UTF-8 or UTF-16, with or without a BOM, or else Windows-1252. Lines end in "\n". */
export function decodeText(bytes: Uint8Array): string {
  // A file saved twice by some tools starts with two BOMs; the decoder drops only one.
  return decode(bytes)
    .replace(/^\uFEFF+/, "")
    .replace(/\r\n?/g, "\n");
}

/** Turns a stream of UTF-16 into UTF-8, and leaves any other as it is. A byte that looks like ASCII then is. */
export async function* asUtf8(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let convert: ((bytes: Buffer) => Buffer) | undefined;
  let held: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    if (convert) yield convert(chunk);
    else {
      held = Buffer.concat([held, chunk]);
      if (held.length < HEAD) continue;
      convert = converterFor(held);
      yield convert(held);
    }
  }
  if (!convert) yield converterFor(held)(held);
}

function converterFor(head: Buffer): (bytes: Buffer) => Buffer {
  const order = utf16Order(head);
  const decoder = order && new TextDecoder(order);
  return (bytes) => (decoder ? Buffer.from(decoder.decode(bytes, { stream: true })) : bytes);
}

function decode(bytes: Uint8Array): string {
  const utf16 = utf16Order(bytes);
  if (utf16) return new TextDecoder(utf16).decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    // Some Node releases read Windows-1252 as Latin-1, losing € and curly quotes, except when streaming.
    return new TextDecoder("windows-1252").decode(bytes, { stream: true });
  }
}

function utf16Order(bytes: Uint8Array): "utf-16le" | "utf-16be" | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";

  // Without a BOM, the zero halves of ASCII characters give UTF-16 away: other text has no zero bytes.
  const head = bytes.subarray(0, HEAD);
  const zerosAt = (parity: number): number => head.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  if (zerosAt(1) > head.length / 8) return "utf-16le";
  if (zerosAt(0) > head.length / 8) return "utf-16be";
  return undefined;
}
