export { ALL_TABLES } from "../store/backup.ts";
