export type Bindings = {
  DB?: D1Database;
  SIGN_INS?: KVNamespace;
  SIGN_IN_LIMITER?: RateLimit;
  [setting: string]: unknown;
};
