import * as v from "valibot";
import { Failure } from "../failure.ts";
import { LIMITS } from "../limits.ts";

/** Stops at `limit` bytes, so that a body which lies about its length is never buffered whole. */
export async function readText(message: Request | Response, limit: number, what: string): Promise<string> {
  const tooLarge = (): Failure => new Failure("too_large", `${what} is over ${limit / 1024} KB.`);
  if (Number(message.headers.get("Content-Length")) > limit) throw tooLarge();

  const decoder = new TextDecoder();
  let text = "";
  let size = 0;
  for await (const chunk of message.body ?? []) {
    size += chunk.byteLength;
    if (size > limit) throw tooLarge();
    text += decoder.decode(chunk, { stream: true });
  }
  return text + decoder.decode();
}

export async function readForm(request: Request): Promise<URLSearchParams> {
  return new URLSearchParams(await readText(request, LIMITS.formBytes, "The form"));
}

export function parseJson<Output>(schema: v.GenericSchema<unknown, Output>, text: string): Output | undefined {
  const result = v.safeParse(v.pipe(v.string(), v.parseJson(), schema), text);
  return result.success ? result.output : undefined;
}
