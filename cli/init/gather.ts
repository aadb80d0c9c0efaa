import * as v from "valibot";
import { CommandError } from "../command-error.ts";
import { Answers, type Draft, faultIn, flagOf, type Written } from "./answers.ts";
import { QUESTIONS, type Question } from "./questions.ts";

export type Ask = (question: Question, suggestion: Written | undefined) => Promise<Written>;

/** A flag wins over GoToSocial's config, and that over a fallback. With `ask`, a person settles what is open. */
export async function gather(flags: Draft, carried: Draft | undefined, ask: Ask | undefined): Promise<Answers> {
  const draft: Draft = {};
  const faults: string[] = [];
  for (const question of QUESTIONS) {
    const { key } = question;
    const suggestion = carried?.[key] ?? question.fallback?.(draft, carried !== undefined);
    const isOpen = question.outright || faultIn(key, carried?.[key]) !== undefined;
    draft[key] = flags[key] ?? (ask && isOpen ? await ask(question, suggestion) : suggestion);

    const fault = faultIn(key, draft[key]);
    if (fault === undefined) continue;
    if (draft[key] === undefined) faults.push(`${flagOf(key)} ${fault}: ${question.help}`);
    else if (flags[key] !== undefined) faults.push(`${flagOf(key)} ${fault}`);
    else faults.push(`${flagOf(key)} is required: the value in GoToSocial's config ${fault}`);
    // Do not let a person answer the rest for nothing.
    if (ask) break;
  }
  if (faults.length > 0) throw new CommandError(["Nothing was written.", ...faults].join("\n  "));
  return v.parse(Answers, draft);
}
