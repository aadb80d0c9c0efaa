import { expect, it } from "vitest";
import cases from "../cases/sign-ins.json";
import { useWorld } from "../support/world.ts";

const world = useWorld();

it.each(cases.map((each) => [each.name, each]))("%s", async (_name, { settings = {}, localUsers = [], signIns }) => {
  world.configure(settings);
  for (const { username, email } of localUsers) await world.addLocalUser(username, email);
  for (const { claims, userinfo, expect: expected } of signIns) {
    expect(await world.signIn(claims, { userinfo }), claims.sub).toMatchObject(expected);
  }
});
