// The same job done with better-auth: generic OAuth on D1, with its defaults, and one instance for each isolate.
import { betterAuth } from "better-auth";
import { genericOAuth } from "better-auth/plugins/generic-oauth";

const instances = new WeakMap();

function create(env) {
  const provider = {
    providerId: "bench",
    discoveryUrl: `${env.ISSUER}/.well-known/openid-configuration`,
    clientId: env.CLIENT_ID,
    clientSecret: env.CLIENT_SECRET,
    scopes: ["openid", "email", "profile"],
  };
  return betterAuth({
    baseURL: env.PUBLIC_URL,
    secret: env.SECRET,
    database: env.DB,
    plugins: [genericOAuth({ config: [provider] })],
    rateLimit: { enabled: false },
    telemetry: { enabled: false },
  });
}

export default {
  async fetch(request, env) {
    if (!instances.has(env)) instances.set(env, create(env));
    const auth = instances.get(env);
    if (!request.url.endsWith("/migrate")) return auth.handler(request);
    await (await auth.$context).runMigrations();
    return new Response();
  },
};
