import { type Problem, problemText } from "../contract/problems.ts";
import { printable } from "../lib/text.ts";
import { DAY } from "../lib/time.ts";
import type { Found } from "./problems.ts";

/** A row of `alerts`. `store/schema.ts` explains each field. */
export interface Alert {
  key: string;
  summary: string;
  sentAt: number | null;
  leasedUntil: number | null;
}

export interface Message extends Pick<Alert, "key" | "summary"> {
  kind: "started" | "lasting" | "ended";
  text: string;
}

/** The messages that are due, the gravest first, and the alerts whose problem has ended before anyone heard of it. */
export function decideAlerts(found: Found[], alerts: Alert[], now: number): { messages: Message[]; untold: string[] } {
  const isFree = (alert?: Alert): boolean => (alert?.leasedUntil ?? 0) <= now;
  // That alerts fail cannot be told by an alert.
  const current = found.filter(({ code, isExplained }) => !isExplained && code !== "alerts_failing");
  const told = current.flatMap((problem): Message[] => {
    const key = keyOf(problem);
    const alert = alerts.find((each) => each.key === key);
    if (!isFree(alert) || (alert?.sentAt ?? 0) > now - DAY) return [];
    const [kind, label] = alert?.sentAt ? (["lasting", "Still a problem"] as const) : (["started", "Problem"] as const);
    return [{ key, kind, summary: problem.summary, text: `${label} (${problem.code}): ${problemText(problem)}` }];
  });

  const over = alerts.filter((alert) => isFree(alert) && !found.some((problem) => keyOf(problem) === alert.key));
  const ended = over
    .filter(({ sentAt }) => sentAt)
    .map(({ key, summary }): Message => {
      const [code] = key.split(" ");
      return { key, kind: "ended", summary, text: `Resolved (${code}). This is no longer so: ${summary}` };
    });
  return { messages: [...told, ...ended], untold: over.filter(({ sentAt }) => !sentAt).map(({ key }) => key) };
}

function keyOf({ code, provider }: Problem): string {
  return provider ? `${code} ${provider}` : code;
}

/** Look-alikes of the characters with which chats mention people (`@room`, `<!channel>`) or label a link. */
const INERT: Record<string, string> = { "@": "＠", "<": "‹", ">": "›", "](": "] (" };

/** Text from a provider stays text: it can mention nobody, and cannot start a line. */
export function forChat(text: string): string {
  return printable(text).replace(/[@<>]|\]\(/g, (found) => INERT[found] ?? found);
}
