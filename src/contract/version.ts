import * as v from "valibot";

/** As in package.json, which the Worker does not bundle. */
export const VERSION = "0.2.0";

/** What `POST /auth/api/version` gives. The releases before 0.2.0 have no such route. */
export const Versions = v.object({
  worker: v.string(),
  /** As GoToSocial writes it. Missing if GoToSocial does not say. */
  goToSocial: v.optional(v.string()),
});

export type Versions = v.InferOutput<typeof Versions>;
