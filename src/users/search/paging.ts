export { type Page, type Query, SCANNED, type Total } from "../../rules/search.ts";
export { totalOf } from "../../store/paging.ts";
