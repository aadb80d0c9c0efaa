export { findUsers } from "../../store/search.ts";
