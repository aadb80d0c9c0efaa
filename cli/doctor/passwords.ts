import { send } from "../api.ts";
import { caution, type Finding, fail, ok } from "./finding.ts";

/** GoToSocial, or a proxy before it, may read each of these as its sign-in route. */
const PATHS = ["/auth/sign_in", "/auth%2Fsign_in", "/%61uth/sign_in", "/%61uth%2fsign_in", "//auth/sign_in"];

const NOBODY = { username: "nobody@doctor.invalid", password: "not a password" };

/** Posts a made-up login from outside. Only GoToSocial's check answers 401: with no cookie, the Worker checks nothing. */
export async function probePasswords(url: string): Promise<Finding> {
  const open: string[] = [];
  const unclear: string[] = [];
  for (const path of PATHS) {
    const request = { method: "POST", headers: { Accept: "text/html" }, body: new URLSearchParams(NOBODY) };
    const { status, headers } = await send(url + path, request);
    if (headers.get("X-Error-Code") === "password_sign_in_disabled") continue;
    if (status === 401) open.push(path);
    else if (status === 403 || status === 429 || status >= 500) unclear.push(`${path} (status ${status})`);
  }
  if (open.length > 0) {
    return fail(
      "passwords",
      `GoToSocial checks a password posted to ${open.join(", ")}, unseen by the Worker. On Cloudflare, the route must be ${new URL(url).host}/auth*, and the zone must normalize incoming URLs, with the type "Cloudflare". On your own server, use the proxy lines that \`init --self-hosted\` prints.`,
    );
  }
  if (unclear.length > 0) return caution("passwords", `Something other than the Worker refused ${unclear.join(", ")}.`);
  return ok("passwords", `None of ${PATHS.length} spellings of the path takes one past the Worker.`);
}
