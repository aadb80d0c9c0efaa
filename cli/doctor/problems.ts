import { Done } from "../../src/contract/api.ts";
import { type ProblemCode, Problems, problemText } from "../../src/contract/problems.ts";
import { ApiError, ask, type Connection } from "../api.ts";
import { caution, type Finding, forProvider, ok, skip } from "./finding.ts";

/** The checks that are about the same cause as a problem. The problem is shown under the first. */
const CHECKS: Record<ProblemCode, [string, ...string[]]> = {
  misconfigured: ["settings", "D1"],
  storage_unavailable: ["D1"],
  job_not_running: ["job"],
  client_refused: ["client", "discovery"],
  provider_unreachable: ["discovery", "client"],
  gotosocial_unreachable: ["GoToSocial"],
  users_missing: ["users"],
  sign_outs_held: ["brake"],
  demotions_held: ["brake"],
  revocations_overdue: ["endings"],
  rechecks_disabled: ["re-checks"],
  rechecks_failing: ["re-checks"],
  rechecks_behind: ["re-checks"],
  no_refresh_tokens: ["re-checks"],
  many_unchecked: ["re-checks"],
  admin_unchecked: ["roles"],
  role_change_waiting: ["roles"],
  alerts_failing: ["alerts"],
};

/** Adds the Worker's list of problems. One that a check has just found too is shown once, in the check's fresher words. */
export async function withProblems(api: Connection, findings: Finding[]): Promise<Finding[]> {
  const listed = await ask(api, "problems/list", {}, Problems).catch((error) => {
    if (!(error instanceof ApiError)) throw error;
  });
  if (!listed) return [...findings, skip("problems", "The Worker gave no list of problems. It may be older.")];

  const all = findings.map((finding) => ({ ...finding }));
  const misses = all.filter(({ result }) => result === "warn" || result === "fail");
  const checksByCode: Record<string, [string, ...string[]] | undefined> = CHECKS;
  for (const problem of listed.problems) {
    const { code, provider } = problem;
    const checks = checksByCode[code] ?? [code];
    const same = misses.find((miss) => checks.some((check) => miss.check === forProvider(check, provider)));
    if (same) same.problem = code;
    else all.push({ ...caution(forProvider(checks[0], provider), problemText(problem)), problem: code });
  }
  return all;
}

export async function testAlert(api: Connection): Promise<Finding> {
  await ask(api, "problems/test-alert", {}, Done);
  return ok("alerts", "ALERT_URL accepted a test message. Check that it has arrived.");
}
