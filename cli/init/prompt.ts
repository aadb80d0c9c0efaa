import { password, select, text } from "@clack/prompts";
import { CommandError } from "../command-error.ts";
import type { Written } from "./answers.ts";
import type { Ask } from "./gather.ts";
import { joinList } from "./list.ts";

export const askInTerminal: Ask = async ({ key, message, choices }, suggestion = "", faultOf) => {
  const initialValue = Array.isArray(suggestion) ? joinList(suggestion) : suggestion;
  // Not every list survives being written on one line, so one that was left alone is not read back.
  const meaning = (typed: string): Written => (typed === initialValue ? suggestion : typed);
  const validate = (typed = ""): string | undefined => {
    const fault = faultOf(meaning(typed));
    return fault && `This ${fault}.`;
  };

  if (key === "clientSecret") return answered(await password({ message, validate }));
  // A guess is only a placeholder: typing a name should replace it, not add to it.
  if (key === "idpName")
    return answered(await text({ message, placeholder: initialValue, defaultValue: initialValue }));
  if (!choices) return meaning(answered(await text({ message, initialValue, validate })));
  const options = Object.entries(choices).map(([value, label]) => ({ value, label }));
  return answered(await select({ message, options, initialValue }));
};

function answered(answer: string | symbol): string {
  if (typeof answer === "symbol") throw new CommandError("Cancelled. Nothing was written.");
  return answer;
}
