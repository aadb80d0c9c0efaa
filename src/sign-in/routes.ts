export { signInRoutes } from "../web/sign-in.ts";
