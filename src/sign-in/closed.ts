export { passTheRest } from "../web/enter.ts";
