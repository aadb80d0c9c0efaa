import { once } from "../../lib/once.ts";
import { german } from "./de.ts";
import { english, type Language } from "./en.ts";
import { french } from "./fr.ts";

export const LANGUAGES: readonly Language[] = [english, german, french];

/** The first of the reader's languages that we have. A tag may name a region too, as `de-AT` does. */
export function chooseLanguage(tags: string[]): Language {
  const wanted = tags.map((tag) => tag.toLowerCase().split("-")[0]);
  return wanted.flatMap((primary) => LANGUAGES.filter(({ tag }) => tag === primary))[0] ?? english;
}

// Making a format costs far more than using it.
const dateFormatOf = once(
  ({ locale }: Language) =>
    new Intl.DateTimeFormat(locale, { dateStyle: "medium", timeStyle: "short", timeZone: "UTC" }),
);

/** In UTC: without a script, the reader's time zone is not known. */
export function formatTime(language: Language, at: number): string {
  return `${dateFormatOf(language).format(at)} UTC`;
}

/** Such as "in 1 minute" or "in 12 minutes". It rounds up, so that someone who waits that long gets in. */
export function formatWait({ locale }: Language, seconds: number): string {
  return new Intl.RelativeTimeFormat(locale).format(Math.max(1, Math.ceil(seconds / 60)), "minute");
}

/** Such as "Club ID or Work ID". */
export function formatChoice({ locale }: Language, names: string[]): string {
  return names.length === 1 ? String(names[0]) : new Intl.ListFormat(locale, { type: "disjunction" }).format(names);
}
