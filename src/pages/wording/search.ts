import { SCANNED, type Total } from "../../users/search/paging.ts";

const number = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ",");

export const search = {
  only: { blocked: "Only the blocked", refused: "Only what was refused or failed" },
  bounds: {
    whole: "Only whole matches are shown.",
    scan: `A page looks through ${number(SCANNED)} records at most. There are more.`,
  },
  partial: "Look for parts too",
  total: ({ count, isRough }: Total): string =>
    `${isRough ? "About " : ""}${number(count)} user${count === 1 ? "" : "s"} in all.`,
  stranger: "not linked to",
};
