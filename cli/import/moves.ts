import { InvalidArgumentError, Option } from "commander";
import { isUsername } from "../../src/contract/limits.ts";
import { CommandError } from "../command-error.ts";
import { forShell } from "../shell.ts";
import type { Listed } from "./rows.ts";

// A move is part of an import, and no command of its own, because only the list shows whose address an account has.

export interface Move {
  from: string;
  to: string;
}

export function moveOption(): Option {
  const help = "give someone who got a second account their old one; a conflict says when. May be repeated";
  return new Option("--move <second:old>", help).conflicts("replace").argParser((text, moves: Move[] = []) => {
    const [from = "", to = "", ...more] = text
      .toLowerCase()
      .split(":")
      .map((name) => name.trim().replace(/^@/, ""));
    if (isUsername(from) && isUsername(to) && from !== to && more.length === 0) return [...moves, { from, to }];
    throw new InvalidArgumentError("Give two usernames, such as ann1:ann.");
  });
}

/** Both rows say so, since D1 may have the user in either account. */
export function withMoves(listed: Listed[], moves: Move[]): Listed[] {
  const absent = moves.find(({ to }) => !listed.some(({ row }) => row.username === to));
  if (absent) throw new CommandError(`--move names ${absent.to}, who is not in the list.`);
  return listed.map(({ row, ...rest }) => {
    const moveFrom = moves.find(({ to }) => to === row.username)?.from;
    const moveTo = moves.find(({ from }) => from === row.username)?.to;
    return { ...rest, row: { ...row, moveFrom, moveTo } };
  });
}

/** As a shell needs it. */
export function commandWith(words: string[], moves: Move[]): string {
  return forShell("gts-edge-auth", ...words, ...moves.flatMap(({ from, to }) => ["--move", `${from}:${to}`]));
}
