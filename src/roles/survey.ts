export { surveyRoles } from "../flows/roles.ts";
