import { execFileSync } from "node:child_process";
import { originFromEnvironment } from "../../cli/demo/demo.ts";
import { USERS_QUERY } from "../../cli/init/steps.ts";

/** GoToSocial or its stand-in, with what tests need to see and set behind its back. The real one needs sqlite3. */
export async function testOrigin() {
  const origin = await originFromEnvironment();
  return { ...origin, isReal: !origin.records, ...(origin.records ? standInInsides(origin) : realInsides(origin)) };
}

function standInInsides({ records }) {
  const named = (username) => records.users.find((user) => user.username === username);
  return {
    async wipe() {
      records.users.length = 0;
    },
    users: () =>
      records.users.map(({ username, email, externalId, admin }) => ({
        username,
        email,
        external_id: externalId ?? null,
        admin,
      })),
    async update(username, changes) {
      Object.assign(named(username), changes);
    },
    async enableSecondFactor(username) {
      named(username).secondFactor = named(username).password;
    },
  };
}

function realInsides(origin) {
  const sqlite = (query) =>
    execFileSync("sqlite3", ["-json", "-cmd", ".timeout 10000", origin.databaseFile, query], { encoding: "utf8" });
  const quote = (text) => `'${text.replaceAll("'", "''")}'`;
  let config;
  const set = async (username, assignments) => {
    await origin.halt();
    sqlite(
      `UPDATE users SET ${assignments} WHERE account_id = (SELECT id FROM accounts WHERE username = ${quote(username)})`,
    );
    await origin.start(config);
  };
  return {
    start(next) {
      config = next;
      return origin.start(next);
    },
    async wipe() {
      await origin.halt();
      if (config) sqlite("DELETE FROM accounts WHERE id IN (SELECT account_id FROM users); DELETE FROM users");
    },
    users: () =>
      JSON.parse(sqlite(USERS_QUERY) || "[]")
        .filter(({ email }) => email)
        .map((user) => ({ ...user, admin: user.admin === 1 })),
    update(username, { email, externalId }) {
      const columns = Object.entries({ email, unconfirmed_email: email, external_id: externalId }).filter(
        ([, value]) => value,
      );
      return set(username, columns.map(([column, value]) => `${column} = ${quote(value)}`).join(", "));
    },
    // Recovery codes are hashed as passwords are, so the password can serve as one.
    enableSecondFactor: (username) =>
      set(
        username,
        "two_factor_secret = 'AAAA', two_factor_enabled_at = created_at, two_factor_backups = json_array(encrypted_password)",
      ),
  };
}
