import { Command } from "commander";
import { type Event, Events } from "../../src/contract/api.ts";
import { urlOption } from "../api.ts";
import { leftOut, type SearchOptions, search, withSearchOptions } from "../search.ts";
import { jsonOption, report, timeOf } from "../terminal.ts";

const NONE =
  "No events. A sign-in that fails before the provider has said who the person is is only in the Worker's log.";

export function eventsCommand(): Command {
  const events = new Command("events")
    .description("search the event log, newest first: who was refused and why, and what was changed")
    .argument("[search...]", "a name, a handle, an address or part of one, a subject, or text with a request id in it")
    .option("--refused", "only what was refused or failed")
    .addOption(urlOption())
    .addOption(jsonOption());
  return withSearchOptions(events, 50).action(list);
}

async function list(words: string[], options: SearchOptions & { refused?: boolean }): Promise<void> {
  const found = await search("events/find", { search: words.join(" "), refused: options.refused }, Events, options);
  const { items: events, ...rest } = found;
  const lines = events.length > 0 ? events.flatMap(linesOf) : [NONE];
  report(options, { events, ...rest }, [...lines, ...leftOut(found)]);
}

function linesOf(event: Event): string[] {
  const { at, what, cause, note, issuer, subject, requestId } = event;
  const identity = subject && `identity ${issuer} ${subject}`;
  const details = [cause, note, identity, cause && requestId && `request ${requestId}`].filter(Boolean);
  return [`${timeOf(at)}  ${whoIn(event)}  ${what}`, ...details.map((line) => `    ${line}`)];
}

function whoIn({ username, email, byStranger }: Event): string {
  if (!username) return email ?? "-";
  return byStranger ? `${email} (not linked to @${username})` : `@${username}`;
}
