/** A failure that the operator can act on: it is printed without a stack trace, and the exit code is 1. */
export class CommandError extends Error {}
