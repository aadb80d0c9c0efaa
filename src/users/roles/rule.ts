export { withRole, withRoles } from "../../flows/roles.ts";
export { isAdminSession, type WithRole } from "../../rules/roles.ts";
