/** Nothing under Node, where the command line loads some of this code, and a static import would fail. */
export const runtime = await import("cloudflare:workers").catch(() => undefined);
