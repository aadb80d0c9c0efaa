import { expect, it, onTestFinished } from "vitest";
import { cli, dump } from "../operator/operator.ts";
import { person, useWorld } from "../support/world.ts";
import { project } from "./init-project.ts";
import { spawnServe } from "./serve-process.ts";

const world = useWorld();

it("export and import move an instance from D1 to serve and back, whole", async () => {
  await world.signIn(person("ann", { groups: ["admin"] }));
  await world.signIn(person("zoe", { sub: "Zoë's subject" }));
  await cli(world, "users", "block", "zoe");
  world.configure({ OIDC_ENABLED: false });
  const before = await dump(world);

  const { directory, path } = project();
  const env = { ...world.secrets, PUBLIC_URL: world.url, ORIGIN_URL: world.origin.url };
  const server = await spawnServe(directory, { env });
  onTestFinished(() => server.stop());
  const served = { url: server.url, secrets: world.secrets };
  async function move(from, to, file) {
    expect((await cli(from, "export", file)).error).toBeUndefined();
    await world.wipeD1();
    expect((await cli(to, "import", file)).out).toContain("Restored");
  }

  await move(world, served, path("there.json"));
  await move(served, world, path("back.json"));
  const { events, ...after } = await dump(world);
  expect(after.users).toHaveLength(2);
  expect(before).toMatchObject(after);
  expect(events).toEqual(expect.arrayContaining(before.events));
});
