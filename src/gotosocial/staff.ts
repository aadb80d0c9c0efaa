import * as v from "valibot";
import type { Report } from "../db/vocabulary.ts";
import { Failure } from "../failure.ts";
import { Account, type Bearer, callApi, readJson, reportOn } from "./api.ts";

// What an admin's token opens.

const PATH = "/api/v2/admin/accounts";
const LARGEST_PAGE = 200;

const flag = v.boolean();
const Staff = v.array(v.object({ ...Account.entries, disabled: flag, suspended: flag }));

/** Its admins, as the running server sees them. Nothing if the bearer is no admin. */
export async function listAdmins(bearer: Bearer): Promise<(Report & { isClosed: boolean })[] | undefined> {
  const reply = await callApi(bearer, `${PATH}?origin=local&permissions=staff&limit=${LARGEST_PAGE}`);
  if (reply.status === 403) return undefined;
  const staff = readJson(reply, PATH, Staff);
  if (staff.length >= LARGEST_PAGE)
    throw new Failure("too_large", `GoToSocial has ${LARGEST_PAGE} or more admins and moderators.`);
  return staff
    .map((each) => ({ ...reportOn(each), isClosed: each.disabled || each.suspended }))
    .filter(({ role }) => role === "admin");
}

/** Has it see what its command line has written. An older server has no such route, and needs a restart. */
export async function clearCaches(bearer: Bearer): Promise<void> {
  await callApi(bearer, "/api/v1/debug/caches/clear", { method: "POST" });
}
