import * as v from "valibot";
import { CommandError } from "../command-error.ts";
import { Answers, type Draft, faultIn, flagOf, type Known, type Written } from "./answers.ts";
import { isTemplateValue } from "./other-formats.ts";
import { QUESTIONS, type Question } from "./questions.ts";
import type { Recognise, Recognised } from "./recognise.ts";

/** `faultOf` completes "This ...", or gives nothing for an answer that will do. */
export type Ask = (
  question: Question,
  suggestion: Written | undefined,
  faultOf: (value: Written | undefined) => string | undefined,
) => Promise<Written>;

/** A flag wins over GoToSocial's config, and that over a fallback. With `ask`, a person settles what is open. */
export async function gather(
  flags: Draft,
  carried: Draft | undefined,
  { ask, recognise }: { ask?: Ask; recognise?: Recognise },
): Promise<{ answers: Answers; provider?: Recognised }> {
  const draft: Draft = {};
  const faults: string[] = [];
  let provider: Recognised | undefined;
  for (const question of QUESTIONS) {
    const { key } = question;
    const known: Known = { draft, hasConfig: carried !== undefined, forge: provider?.forge };
    // A flag is believed whatever it looks like, which is the way to give a real value that resembles a template's.
    const isTemplate = flags[key] === undefined && isTemplateValue(carried?.[key]);
    const faultOf = (value: Written | undefined): string | undefined =>
      isTemplate && value === carried?.[key] ? "is only a placeholder for the real one" : faultIn(key, value, known);
    const suggestion = carried?.[key] ?? question.fallback?.(known);
    const isOpen = (question.when?.(known) ?? true) && (question.outright || faultOf(carried?.[key]) !== undefined);
    draft[key] = flags[key] ?? (ask && isOpen ? await ask(question, suggestion, faultOf) : suggestion);

    const fault = faultOf(draft[key]);
    if (fault === undefined) {
      if (key === "issuer") provider = await recognise?.(v.parse(Answers.entries.issuer, draft.issuer));
      continue;
    }
    if (draft[key] === undefined) faults.push(`${flagOf(key)} ${fault}: ${question.help}`);
    else if (flags[key] !== undefined) faults.push(`${flagOf(key)} ${fault}`);
    else faults.push(`${flagOf(key)} is required: the value in GoToSocial's config ${fault}`);
    // Do not let a person answer the rest for nothing.
    if (ask) break;
  }
  if (faults.length > 0) throw new CommandError(["Nothing was written.", ...faults].join("\n  "));
  return { answers: v.parse(Answers, draft), provider };
}
