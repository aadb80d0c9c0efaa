import { Hono } from "hono";
import type { Origin, OriginConfig } from "../origin.ts";
import { serve } from "../serve.ts";
import { apiRoutes } from "./api.ts";
import { appRoutes } from "./apps.ts";
import { relyingParty } from "./relying-party.ts";
import { sessions } from "./sessions.ts";
import { signInRoutes } from "./sign-in.ts";
import { dropCaches, type Instance, newId, type Records, type StandInEnv, type Variant } from "./state.ts";

export interface StandIn extends Origin {
  records: Records;
  variant: Variant;
}

const REQUESTS_ALLOWED = 300;
const WINDOW = 5 * 60_000;

/** Not GoToSocial: it behaves as that does on the routes that the Worker uses. The end-to-end tests run against both. */
export async function standIn(): Promise<StandIn> {
  const records: Records = { users: [], bareNames: new Set(), apps: new Map(), codes: new Map(), tokens: new Map() };
  const variant: Variant = { isBefore0222: false };
  let running: { app: Hono<StandInEnv>; config: OriginConfig } | undefined;
  const server = await serve((request) => running?.app.fetch(request) ?? new Response("Starting", { status: 503 }));

  async function start(config: OriginConfig): Promise<void> {
    const party = config.oidc && (await relyingParty(config.publicUrl, config.oidc));
    dropCaches(records);
    running = { app: routes({ ...records, config, variant, relyingParty: party }), config };
  }

  return {
    ...server,
    label: "a stand-in for GoToSocial",
    records,
    variant,
    start,
    async addUser(user) {
      records.users.push({ ...user, id: newId(), createdAt: new Date(), admin: false });
    },
    async administer(action, username) {
      const user = records.users.find((each) => each.username === username);
      if (!user || !running) throw new Error(`There is no ${username}.`);
      Object.assign(user, action === "disable" ? { disabled: true } : { storedAdmin: action === "promote" });
      await start(running.config);
    },
  };
}

function routes(instance: Instance): Hono<StandInEnv> {
  const withSession = sessions(instance.config.publicUrl);
  const isOverLimit = rateLimit();
  // It routes by the decoded path, so /auth%2Fsign_in is /auth/sign_in.
  return new Hono<StandInEnv>({ getPath: (request) => decodeURIComponent(new URL(request.url).pathname) })
    .use(async (c, next) => {
      if (!c.req.header("User-Agent")) return c.text("No User-Agent", 418);
      if (isOverLimit(c.req.header("X-Forwarded-For"))) return c.text("Too many requests", 429);
      c.set("instance", instance);
      return next();
    })
    .use("/auth/*", withSession)
    .use("/oauth/authorize", withSession)
    .use("/oauth/finalize", withSession)
    .use("/oauth/oob", withSession)
    .route("/", signInRoutes)
    .post("/auth/callback", (c) => c.text("Method Not Allowed", 405))
    .route("/", appRoutes)
    .route("/", apiRoutes)
    .get("/", (c) => c.redirect("/demo"))
    .get("/settings", (c) => c.redirect("/demo/sign-in"));
}

/** Loopback is exempt, since all of a demo's visitors come from there. */
function rateLimit(): (address: string | undefined) => boolean {
  const seen = new Map<string, number[]>();
  return (address) => {
    if (!address || address.startsWith("127.")) return false;
    const recent = [...(seen.get(address) ?? []).filter((at) => Date.now() - at < WINDOW), Date.now()];
    seen.set(address, recent);
    return recent.length > REQUESTS_ALLOWED;
  };
}
