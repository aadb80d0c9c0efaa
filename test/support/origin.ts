import { execFile, execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { cpSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { promisify } from "node:util";
import { originFromEnvironment } from "../../cli/demo/demo.ts";
import { newId } from "../../cli/demo/stand-in/state.ts";
import { USERS_QUERY } from "../../cli/init/steps.ts";
import { cachedDirectory, hashOf } from "./cache.ts";

/** GoToSocial or its stand-in, with what tests need to see and set behind its back. The real one needs sqlite3. */
export async function testOrigin() {
  const origin = await originFromEnvironment();
  if (!origin.records) cpSync(await migratedDatabase(origin), dirname(origin.databaseFile), { recursive: true });
  return { ...origin, isReal: !origin.records, ...(origin.records ? standInInsides(origin) : realInsides(origin)) };
}

/** The directory of an empty database that this binary has migrated, which would take each test file seconds. */
function migratedDatabase(origin) {
  const binary = process.env.GOTOSOCIAL_BIN;
  const { size, mtimeMs } = statSync(binary);
  return cachedDirectory(`gotosocial/${hashOf([binary, size, mtimeMs])}`, (directory) => {
    const env = { ...origin.environment(), GTS_DB_ADDRESS: join(directory, basename(origin.databaseFile)) };
    return promisify(execFile)(binary, ["migrations", "run"], { env });
  });
}

function standInInsides({ records }) {
  const named = (username) => records.users.find((user) => user.username === username);
  return {
    async wipe() {
      records.users.length = 0;
      for (const each of [records.tokens, records.bareNames]) each.clear();
    },
    tokens: () =>
      [...records.tokens.values()].map(({ user, clientId }) => ({
        username: user.username,
        app: records.apps.get(clientId).name,
      })),
    displayNameOf: (username) => named(username).displayName,
    async copyToken(username, count) {
      const token = [...records.tokens.values()].find(({ user }) => user.username === username);
      for (let at = 0; at < count; at++) records.tokens.set(`copy-${at}`, { ...token, id: newId() });
    },
    async forgetApp(name) {
      for (const [id, app] of records.apps) if (app.name === name) records.apps.delete(id);
    },
    async dropUser(username) {
      records.users.splice(records.users.indexOf(named(username)), 1);
      records.bareNames.add(username);
    },
    users: () =>
      records.users.map(({ id, createdAt, username, email, externalId, admin }) => ({
        username,
        email,
        external_id: externalId ?? null,
        admin,
        account_id: id,
        created_at: createdAt,
      })),
    /** Gives the function that restores this backup. */
    backUp() {
      const saved = structuredClone(records);
      return async () => {
        const { users, tokens, apps } = structuredClone(saved);
        records.users.splice(0, Infinity, ...users);
        for (const each of [records.tokens, records.apps, records.codes]) each.clear();
        for (const [key, token] of tokens) records.tokens.set(key, token);
        for (const [key, app] of apps) records.apps.set(key, app);
      };
    },
    async update(username, changes) {
      Object.assign(named(username), changes);
    },
    async enableSecondFactor(username) {
      named(username).recoveryCodes = new Set([named(username).password]);
    },
  };
}

function realInsides(origin) {
  const sqlite = (query) =>
    execFileSync("sqlite3", ["-json", "-cmd", ".timeout 10000", origin.databaseFile, query], { encoding: "utf8" });
  const quote = (text) => `'${text.replaceAll("'", "''")}'`;
  let config;
  const change = async (query) => {
    await origin.halt();
    sqlite(query);
    await origin.start(config);
  };
  const whose = (username) => `WHERE account_id = (SELECT id FROM accounts WHERE username = ${quote(username)})`;
  const set = (username, assignments) => change(`UPDATE users SET ${assignments} ${whose(username)}`);
  return {
    start(next) {
      config = next;
      return origin.start(next);
    },
    async wipe() {
      await origin.halt();
      if (config) sqlite("DELETE FROM accounts WHERE username NOT LIKE '%:%'; DELETE FROM users; DELETE FROM tokens");
    },
    tokens: () =>
      JSON.parse(
        sqlite(`SELECT username, applications.name AS app FROM tokens JOIN applications USING (client_id)
          JOIN users ON users.id = user_id JOIN accounts ON accounts.id = account_id WHERE access != '' ORDER BY tokens.id`) ||
          "[]",
      ),
    displayNameOf: (username) =>
      JSON.parse(sqlite(`SELECT display_name FROM accounts WHERE username = ${quote(username)}`))[0].display_name,
    copyToken: (username, count) =>
      change(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})
        INSERT INTO tokens (id, client_id, user_id, redirect_uri, scope, code, access, refresh)
        SELECT substr(id, 1, 22) || printf('%04d', i), client_id, user_id, redirect_uri, scope, '', access || i, ''
        FROM n, tokens WHERE access != '' AND user_id = (SELECT id FROM users ${whose(username)})`),
    forgetApp: (name) => change(`DELETE FROM applications WHERE name = ${quote(name)}`),
    dropUser: (username) => change(`DELETE FROM users ${whose(username)}`),
    users: () =>
      JSON.parse(sqlite(USERS_QUERY) || "[]")
        .filter(({ email }) => email)
        .map((user) => ({ ...user, admin: user.admin === 1 })),
    backUp() {
      const file = `${origin.databaseFile}.${randomUUID()}`;
      sqlite(`.backup ${file}`);
      return () => change(`.restore ${file}`);
    },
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
