export { type Work, workFor } from "../flows/work.ts";
export { workOf } from "../web/context.ts";
