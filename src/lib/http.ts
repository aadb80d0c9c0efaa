import * as v from "valibot";
import { Failure, type FailureCode } from "../contract/errors.ts";
import { type Budget, LIMITS } from "../contract/limits.ts";

export const USER_AGENT = "gts-edge-auth";

/** A server that the Worker calls, as failures speak of it. */
export interface Peer {
  name: string;
  unavailable: FailureCode;
  timeout: number;
  budget?: Budget;
}

export interface Reply {
  status: number;
  headers: Headers;
  text: string;
}

export interface Call {
  method?: string;
  headers?: Record<string, string>;
  body?: URLSearchParams | null;
}

/** A whole exchange within the peer's timeout. It follows no redirect, which would carry cookies and secrets along. */
export async function call(peer: Peer, url: string, { method, headers, body }: Call = {}): Promise<Reply> {
  const request = new Request(url, { method, headers, body, redirect: "manual", cache: "no-store" });
  request.headers.set("User-Agent", USER_AGENT);
  return reach(peer, async (signal) => {
    const response = await fetch(request, { signal });
    const text = await readText(response, LIMITS.replyBytes, `The reply from ${peer.name}`);
    return { status: response.status, headers: response.headers, text };
  });
}

export async function reach<Result>(peer: Peer, work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
  if (peer.budget) peer.budget.fetches--;
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), peer.timeout);
  try {
    return await work(abort.signal);
  } catch (error) {
    if (error instanceof Failure) throw error;
    const cause = abort.signal.aborted ? `No answer in ${peer.timeout / 1000} s from` : "Could not reach";
    throw new Failure(peer.unavailable, `${cause} ${peer.name}.`);
  } finally {
    clearTimeout(timer);
  }
}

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
