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

/** The old account's row asks for the move. The second's is left out, since it is about to be nobody's. */
export function withMoves(listed: Listed[], moves: Move[]): Listed[] {
  const absent = moves.find(({ to }) => !listed.some(({ row }) => row.username === to));
  if (absent) throw new CommandError(`--move names ${absent.to}, who is not in the list.`);
  return listed
    .filter(({ row }) => !moves.some(({ from }) => from === row.username))
    .map(({ where, row }) => ({ where, row: { ...row, moveFrom: moves.find(({ to }) => to === row.username)?.from } }));
}

/** As a shell needs it. */
export function commandWith(words: string[], moves: Move[]): string {
  return forShell("gts-edge-auth", ...words, ...moves.flatMap(({ from, to }) => ["--move", `${from}:${to}`]));
}
