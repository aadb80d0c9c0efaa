export { scopesFor } from "./sign-in.ts";
