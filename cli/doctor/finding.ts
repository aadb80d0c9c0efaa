import type { Failed } from "../../src/contract/doctor.ts";

export interface Finding {
  check: string;
  /** `fail` makes the exit code 1. With `--strict`, so does `warn`. */
  result: "ok" | "warn" | "fail" | "skip";
  /** What was seen and, for a miss, the fix. */
  message: string;
  /** Its code, if it is on the Worker's list of problems. */
  problem?: string;
}

type Make = (check: string, message: string) => Finding;

export const ok: Make = (check, message) => ({ check, result: "ok", message });
export const caution: Make = (check, message) => ({ check, result: "warn", message });
export const fail: Make = (check, message) => ({ check, result: "fail", message });
export const skip: Make = (check, message) => ({ check, result: "skip", message });

export function forProvider(check: string, providerId = "default"): string {
  return providerId === "default" ? check : `${check} (${providerId})`;
}

export function wordsOf({ message, quote }: Failed): string {
  return quote ? `${message} It said: "${quote.slice(0, 200)}"` : message;
}
