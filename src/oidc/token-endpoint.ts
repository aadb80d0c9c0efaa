export { redeemCode } from "./tokens.ts";
