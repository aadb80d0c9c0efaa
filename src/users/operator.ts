/** The event log's name for whoever holds ADMIN_TOKEN. An admin on the pages is "@username". */
export const OPERATOR = "operator";
