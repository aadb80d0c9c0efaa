/**
 * The step that one of the Worker's own outside calls belongs to, such as "sign-in.save" on D1, "KV put",
 * "provider token" or "GoToSocial /oauth/finalize". Requests that it only passes on have none.
 */
export function nameOfCall(world, { to, what, step, headers, args }) {
  // The released Workers name no steps.
  if (to === "d1") return step ?? "D1";
  if (to === "limiter") return "limiter";
  if (to === "kv") return args[0].startsWith("id-token-algorithm:") ? `KV algorithm ${what}` : `KV ${what}`;
  if (to !== "http" || headers["user-agent"] !== "gts-edge-auth") return undefined;
  const url = new URL(what.split(" ")[1]);
  if (url.origin !== world.origin.url) return `provider ${url.pathname.split("/").at(-1)}`;
  if (url.pathname === "/auth/callback" && !url.search) return "GoToSocial clear";
  // A token's id differs from run to run, so a name with it would never come up again.
  return `GoToSocial ${url.pathname.replace(/\/tokens\/\w+\//, "/tokens/ID/")}`;
}

/** Calls `decide(name, when, nth)` for each of them, where `nth` counts the calls of that name from 1. */
export function watchCalls(world, decide) {
  const counts = new Map();
  world.watch = (call) => {
    const name = nameOfCall(world, call);
    if (name === undefined) return undefined;
    if (call.when === "before") counts.set(name, (counts.get(name) ?? 0) + 1);
    return decide(name, call.when, counts.get(name));
  };
}
