import { describe, expect, it, onTestFinished, vi } from "vitest";
import { serve } from "../../cli/demo/serve.ts";
import { entriesOf, listAccounts } from "../../cli/import/gotosocial/accounts.ts";

describe("reading GoToSocial's accounts", () => {
  const account = (username, more) => ({
    ...{ id: username.toUpperCase(), username, email: `${username}@example.org`, role: { name: "moderator" } },
    ...{ confirmed: true, approved: true, suspended: false, ...more },
  });
  const page = (items, next) =>
    Response.json(items, { headers: next && { Link: `<http://127.0.0.1:9/?max_id=${next}>; rel="next"` } });

  async function read(...replies) {
    const asked = [];
    const server = await serve(
      (request) => asked.push(new URL(request.url).searchParams.get("max_id")) && replies.shift(),
    );
    onTestFinished(server.stop);
    vi.stubEnv("GOTOSOCIAL_TOKEN", "token");
    const spy = vi.spyOn(console, "error").mockImplementation(() => {});
    onTestFinished(() => spy.mockRestore());
    onTestFinished(vi.unstubAllEnvs);
    return {
      cells: entriesOf(await listAccounts({ url: server.url, token: "" })).map(({ cells }) => cells),
      asked,
      said: spy.mock.calls.join("\n"),
    };
  }

  it("follows each link on the same server, waits out a 429 by the server's clock, and trusts no typed address", async () => {
    const headers = { Date: "Sat, 01 Jan 2000 00:00:00 GMT", "X-RateLimit-Reset": "2000-01-01T00:00:00.000Z" };
    const { cells, asked, said } = await read(
      page([account("ann"), account("bob", { confirmed: false })], "%2F%40bob"),
      new Response("", { status: 429, headers }),
      page([account("cy", { approved: false }), account("di", { suspended: true })], "di"),
      page([]),
    );
    expect(asked).toEqual([null, "/@bob", "/@bob", "di"]);
    expect(said).toContain("Waiting 1 s");
    expect(cells).toEqual([
      { username: "ann", account_id: "ANN", email: "ann@example.org", admin: false },
      ...["bob", "cy", "di"].map((username) => ({ username, account_id: username.toUpperCase() })),
    ]);
  });

  it.each([
    ["one page twice", () => [page([], "a"), page([], "a")]],
    ["not as GoToSocial does", () => [new Response("<p>Just a moment", { status: 403 })]],
    [
      "status 429",
      () => Array.from({ length: 5 }, () => new Response("", { status: 429, headers: { "Retry-After": "0" } })),
    ],
  ])("stops, saying: %s", async (message, replies) => {
    await expect(read(...replies())).rejects.toThrow(message);
  });
});
