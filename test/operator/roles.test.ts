import { existsSync, readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { hostOptions } from "../../cli/roles/host.ts";
import { importUsers } from "../support/api.ts";
import { person, useWorld } from "../support/world.ts";
import { cli, row, scratch } from "./operator.ts";

const world = useWorld();
const ADMIN = { groups: ["admin"] };

/** Stands for `gotosocial`: it notes its arguments, and fails for the action named. */
function binary(failing = "nothing") {
  const script = `#!${process.execPath}
    const args = process.argv.slice(2);
    require("node:fs").appendFileSync(__filename + ".log", JSON.stringify([args, process.env.ADMIN_TOKEN]) + "\\n");
    if (args.includes("${failing}")) { console.error("database is locked"); process.exit(3); }`;
  const path = scratch("go to social.cjs", script, { mode: 0o755 });
  const lines = () => (existsSync(`${path}.log`) ? readFileSync(`${path}.log`, "utf8").trim().split("\n") : []);
  return { path, calls: () => lines().map((line) => JSON.parse(line)) };
}

/** ann was the only admin, and now bob is. */
async function changeOfAdmin() {
  for (const claims of [person("ann", ADMIN), person("bob"), person("ann"), person("bob", ADMIN)]) {
    await world.signIn(claims);
  }
}

it("prints the commands, and runs none", async () => {
  await changeOfAdmin();
  const { out } = await cli(world, "roles", "--config-path", "my config.yaml");
  expect(out).toContain("gotosocial --config-path 'my config.yaml' admin account promote --username bob");
  expect(out).toMatch(/ann .* last admin/);
  expect(out).not.toContain("demote --username");
});

it("promotes and then demotes, with no shell and no token, and is silent the next time", async () => {
  await changeOfAdmin();
  const { path, calls } = binary();
  const apply = () => cli(world, "roles", "--apply", "--gotosocial", path, "--config-path", "a b;$HOME");
  expect((await apply()).out).toMatch(/^Promoted bob.\nDemoted ann.\nRestart GoToSocial/);
  const start = ["--config-path", "a b;$HOME", "admin", "account"];
  expect(calls()).toEqual([
    [[...start, "promote", "--username", "bob"], null],
    [[...start, "demote", "--username", "ann"], null],
  ]);
  expect(await apply()).toMatchObject({ out: "", error: undefined });
});

it("runs and prints any command that the operator gives", async () => {
  await changeOfAdmin();
  const { path, calls } = binary();
  const options = ["--command", `'${path}' exec "my pod"`, "--config-path", "a;$HOME"];
  const [listed] = (await cli(world, "roles", "--json", ...options)).json.commands;
  expect(listed).toBe(`'${path}' exec "my pod" --config-path 'a;$HOME' admin account promote --username bob`);
  await cli(world, "roles", "--apply", ...options);
  const start = ["exec", "my pod", "--config-path", "a;$HOME", "admin", "account"];
  expect(calls()[0]).toEqual([[...start, "promote", "--username", "bob"], null]);
});

it("refuses a command that would not pass its arguments on", () => {
  const option = hostOptions().find(({ long }) => long === "--command");
  for (const line of [" ", "gts;", "gts &", "gts |", "gts # mine", "gts 'open", "gts \\", "cd /gts\ngts"]) {
    expect(() => option.parseArg(line, undefined), line).toThrow("Give one line");
  }
  for (const line of ["cd /gts && ./gts", "gts '#1;'", `gts "it's"`])
    expect(option.parseArg(line, undefined)).toBe(line);
});

it("keeps the last admin when the promotion fails, and records the failure", async () => {
  await changeOfAdmin();
  const { path, calls } = binary("promote");
  const { out, error } = await cli(world, "roles", "--apply", "--gotosocial", path);
  expect(out).toBe("Could not promote bob: exit code 3: database is locked");
  expect(error).toContain("1 change failed");
  expect(calls()).toHaveLength(1);
  expect(await world.sql("select failure from events where kind = 'role_applied'")).toEqual([
    { failure: expect.stringContaining("exit code 3") },
  ]);
  expect((await cli(world, "roles", "--json")).json.commands).toHaveLength(1);
});

it("leaves alone whoever has not signed in, is unconfirmed, or came with no groups claim", async () => {
  await importUsers(world, [row("old", { admin: true }), row("imported")]);
  await world.signIn(person("imported"));
  await world.signIn(person("imported", ADMIN));
  await world.sql("update accounts set status = 'imported' where username = 'imported'");
  await world.reserve(person("reserved", ADMIN));
  await world.signIn(person("ann", ADMIN));
  await world.signIn(person("ann", { groups: undefined }));

  const { path, calls } = binary();
  await cli(world, "roles", "--apply", "--gotosocial", path);
  expect(calls()).toEqual([]);
  expect((await cli(world, "roles", "--json")).json.drift).toMatchObject([
    { username: "ann", hold: "no_groups_claim" },
    { username: "imported", hold: "unconfirmed" },
  ]);
});

it("names a binary that is missing", async () => {
  await changeOfAdmin();
  expect((await cli(world, "roles", "--apply")).error).toContain("--gotosocial");
  expect((await cli(world, "roles", "--apply", "--gotosocial", scratch("absent"))).error).toContain("ENOENT");
});
