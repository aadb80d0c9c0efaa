import * as v from "valibot";
import { Failure } from "../contract/errors.ts";
import { AdminAccount, type AdminAccounts, nextMaxId } from "../contract/reconcile.ts";
import type { StaffMember } from "../contract/roles.ts";
import type { Report } from "../contract/vocabulary.ts";
import type { Reply } from "../lib/http.ts";
import { callGoToSocial, type GoToSocial, type GoToSocialCall, readJson } from "./client.ts";

// GoToSocial's API, with a private session's token. An admin's token could suspend an account, which deletes its posts.
// So only named operations are exported, and Biome lets no other folder make a call of its own.

export interface Bearer extends GoToSocial {
  token: string;
  grantedAt: number;
}

/** A token of the user's, which is how an app stays signed in. */
export interface AppToken {
  id: string;
  name: string;
  createdAt: number;
  lastUsedAt: number | null;
}

const TOKENS_PER_PAGE = 100;

const time = v.pipe(v.string(), v.transform(Date.parse), v.finite());
const Account = v.object({ id: v.string(), username: v.string(), role: v.object({ name: v.string() }) });
const Tokens = v.array(
  v.object({
    id: v.string(),
    created_at: time,
    last_used: v.nullish(time),
    application: v.object({ name: v.string() }),
  }),
);

export async function whoIs(bearer: Bearer): Promise<Report> {
  return reportOn(await askApi(bearer, "/api/v1/accounts/verify_credentials", Account));
}

function reportOn({ id, username, role }: v.InferOutput<typeof Account>): Report {
  return { id, username, role: role.name === "admin" ? "admin" : "user" };
}

/** The address that GoToSocial holds for the account, in its spelling. */
export async function addressOf(bearer: Bearer): Promise<string> {
  return (await askApi(bearer, "/api/v1/user", v.object({ email: v.string() }))).email;
}

export async function setDisplayName(bearer: Bearer, name: string): Promise<void> {
  const request = { method: "PATCH", form: { display_name: name } };
  await askApi(bearer, "/api/v1/accounts/update_credentials", Account, request);
}

/** One page, newest first, of those older than the token `before`. A short page need not be the last. */
export async function listTokens(bearer: Bearer, before?: string): Promise<AppToken[]> {
  const query = new URLSearchParams({ limit: String(TOKENS_PER_PAGE), ...(before && { max_id: before }) });
  return (await askApi(bearer, `/api/v1/tokens?${query}`, Tokens)).map((each) => ({
    id: each.id,
    name: each.application.name,
    createdAt: each.created_at,
    lastUsedAt: each.last_used ?? null,
  }));
}

export async function invalidateToken(bearer: Bearer, id: string): Promise<void> {
  const reply = await callApi(bearer, `/api/v1/tokens/${encodeURIComponent(id)}/invalidate`, { form: {} });
  // Its app may have signed out a moment ago.
  if (reply.status !== 404) readJson(reply, "/api/v1/tokens/ID/invalidate", v.object({}));
}

async function askApi<Output>(
  bearer: Bearer,
  path: string,
  schema: v.GenericSchema<unknown, Output>,
  request?: GoToSocialCall,
): Promise<Output> {
  return readJson(await callApi(bearer, path, request), path.replace(/\?.*/, ""), schema);
}

function callApi(bearer: Bearer, path: string, request?: GoToSocialCall): Promise<Reply> {
  return callGoToSocial(bearer, path, { ...request, headers: { Authorization: `Bearer ${bearer.token}` } });
}

// What an admin's token opens.

const PATH = "/api/v2/admin/accounts";
const LARGEST_PAGE = 200;

const flag = v.boolean();
const Staff = v.array(v.object({ ...Account.entries, disabled: flag, suspended: flag }));

/** Its admins and moderators, as the running server sees them. Nothing if the bearer is no admin. */
export async function listStaff(bearer: Bearer): Promise<StaffMember[] | undefined> {
  const reply = await callApi(bearer, `${PATH}?origin=local&permissions=staff&limit=${LARGEST_PAGE}`);
  if (reply.status === 403) return undefined;
  const staff = readJson(reply, PATH, Staff);
  if (staff.length >= LARGEST_PAGE)
    throw new Failure("too_large", `GoToSocial has ${LARGEST_PAGE} or more admins and moderators.`);
  return staff.flatMap(({ id, username, role: { name: role }, disabled, suspended }) =>
    role === "admin" || role === "moderator" ? { id, username, role, isDisabled: disabled || suspended } : [],
  );
}

/** One page of the local accounts. A larger page could be over the limit on a reply's size. */
export async function listAccounts(bearer: Bearer, after?: string, status?: "suspended"): Promise<AdminAccounts> {
  const query = new URLSearchParams({
    origin: "local",
    limit: "100",
    ...(status && { status }),
    ...(after && { max_id: after }),
  });
  const reply = await callApi(bearer, `${PATH}?${query}`);
  return { accounts: readJson(reply, PATH, v.array(AdminAccount)), next: nextMaxId(reply.headers) };
}

/** Has it see what its command line has written. An older server has no such route, and needs a restart. */
export async function clearCaches(bearer: Bearer): Promise<void> {
  await callApi(bearer, "/api/v1/debug/caches/clear", { method: "POST" });
}
