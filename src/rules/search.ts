import { foldEmail, unescaped } from "../lib/text.ts";
import { usernameFrom } from "./username.ts";
import type { Event } from "./users.ts";

export const PAGE_SIZE = 50;

export interface Query {
  search: string;
  /** The instance's. */
  host: string;
  /** The last page's `next`. */
  after?: string;
  /** Look for parts even where whole matches are enough. */
  partial?: boolean;
  /** Only the users who are blocked. */
  blocked?: boolean;
  /** Only the events that were refused or did not finish. */
  refused?: boolean;
  /** Leave out the events that only say that the Worker acted in a user's name. Viewing a user's page writes one. */
  hideActing?: boolean;
}

export interface Page<Item> {
  items: Item[];
  /** Asks for the next page, when there is one. */
  next?: string;
  /** What was left out: all but `whole` matches, or the rows beyond one `scan`, which `next` goes on to. */
  bound?: "whole" | "scan";
}

export interface Total {
  count: number;
  /** There were too many to count, and `count` may be too high. */
  isRough: boolean;
}

export interface FoundEvent extends Event {
  username: string | null;
  /** The identity that tried is not the user's: it only came with their address. */
  byStranger: boolean;
}

/** What someone may have meant by what they typed or pasted. */
export interface Terms {
  /** A username or an address, or part of one. Empty when there is nothing to look for. */
  part: string;
  /** The username that it stands for, as a handle or as a provider's spelling of a name. */
  name: string | null;
  /** Subjects, request ids and users' ids, which match only whole. */
  keys: string[];
  /** Its form shows that it is no part of anything. */
  isWhole: boolean;
}

/** Longer than any subject, as a page prints it. */
const LONGEST = 2000;

const UUID = /[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/i;
/** `@name`, `@name@host`, or the URL of a profile. */
const HANDLE = /(?:^|\/)@(\w+)(@\S+)?$/;
const ADDRESS = /(?<![^\s<(:"])([^\s<(:"@]+)@[\p{L}\d-]+(\.[\p{L}\d-]+)+(:\d+)?/u;

/** `name@host` is a handle at the instance's own host, and anywhere else only an address. */
export function termsOf({ search, host }: Query): Terms {
  const typed = search.slice(0, LONGEST);
  const text = typed.trim();
  // Text copied from a chat or a mail often has unseen marks around it.
  const plain = text.replace(/\p{Cf}/gu, "");
  const id = UUID.exec(plain)?.[0].toLowerCase();
  const handle = HANDLE.exec(plain)?.[1];
  const [address, localPart = ""] = ADDRESS.exec(plain) ?? [];
  const part = foldEmail(handle ?? address ?? plain).replace(/^@/, "");
  const name = part.endsWith(`@${host}`) ? localPart : address ? "" : (handle ?? plain);
  return {
    part,
    name: usernameFrom(name) ?? null,
    keys: [typed, text, unescaped(text), id ?? text],
    isWhole: Boolean(id ?? handle ?? address),
  };
}
