export type { Identity, User } from "../rules/users.ts";
