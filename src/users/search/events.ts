export type { FoundEvent } from "../../rules/search.ts";
export { findEvents, historyOf } from "../../store/search.ts";
