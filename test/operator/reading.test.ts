import { readdirSync, readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { readList } from "../../cli/import/read.ts";
import { decodeText } from "../../cli/text.ts";

// One made-up instance, as sqlite3 and psql print it in their several modes.
const LISTS = new URL("files/lists/", import.meta.url);
const EXPECTED = [
  { username: "007", email: "zoë@example.org", external_id: "108234567890123456789", admin: false },
  { username: "admin", email: "email@example.org", external_id: "0042", admin: true },
  { username: "ann", email: "Ann@Example.org", external_id: "auth0|5f7c", admin: true },
  { username: "bob_2", email: "o'brien+gts@example.org", external_id: null, admin: false },
  { username: "pending", email: null, external_id: null, admin: false },
];
const HEADER = "username,email,external_id,admin\n";

const rowsIn = (contents) =>
  readList(decodeText(Buffer.from(contents)))
    .map(({ row }) => row)
    .sort((a, b) => a.username.localeCompare(b.username));
const csv = readFileSync(new URL("sqlite-csv.txt", LISTS), "utf8");

it.each(readdirSync(LISTS))("reads the same users from %s", (name) => {
  expect(rowsIn(readFileSync(new URL(name, LISTS)))).toEqual(EXPECTED);
});

it.each([
  ["UTF-16", Buffer.from(`\uFEFF${csv}`, "utf16le")],
  ["semicolons under a hint", `sep=;\n${csv.replaceAll(",", ";")}`],
  ["a title and empty rows", `Users, by "username\n\n${csv.replaceAll("\n", "\n,,,\n")}`],
  ["a retyped header", csv.replace(/^.*/, " User Name ,E-mail,External ID,ADMIN")],
  ["another order and a further column", csv.replace(/^([^,\n]*),(.*?)\r?$/gm, "$2,note,$1")],
  ["a code fence", `\`\`\`csv\n${csv}\`\`\`\n`],
  ["the header again", csv + HEADER],
])("reads the same users with %s", (_, contents) => {
  expect(rowsIn(contents)).toEqual(EXPECTED);
});

const ID = "01F8MH1H7YV1Z7D2C8K2730QBF";

it.each([
  [
    "sqlite3 with a header",
    `${HEADER.trim()},account_id,created_at\nann,a@b.org,x|1,1,${ID},"2025-03-04 05:06:07.5+00:00"`,
  ],
  ["sqlite3 with none", `ann|a@b.org|x|1|1|${ID}|2025-03-04 05:06:07.5+00:00`],
  ["psql with none", `ann,a@b.org,x|1,t,${ID},2025-03-04 06:06:07.5+01`],
  [
    "JSON",
    JSON.stringify([
      {
        username: "ann",
        email: "a@b.org",
        external_id: "x|1",
        admin: 1,
        accountId: ID.toLowerCase(),
        createdAt: "2025-03-04T05:06:07.500Z",
      },
    ]),
  ],
])("reads an account's id and age from %s", (_, contents) => {
  const row = { username: "ann", email: "a@b.org", external_id: "x|1", admin: true, account_id: ID };
  expect(readList(contents)).toMatchObject([{ row, createdAt: Date.UTC(2025, 2, 4, 5, 6, 7, 500) }]);
});

it.each([
  [`account_id,${HEADER}7,ann,a@example.org,,0`, 'line 2: account_id is "7"'],
  [`account_id,${HEADER}${ID},ann,a@example.org,,0\n${ID},bob,b@example.org,,0`, `the account_id "${ID}" is also`],
  ["", "The input is empty"],
  [HEADER, "lists no users"],
  ["a,b\n1,2", "Found no header"],
  ["username,email,admin\nann,a@example.org,1", 'line 1 has no column "external_id"'],
  [`email,${HEADER}`, 'more than one column "email"'],
  [`${HEADER}\nAnn Lee,a@example.org,,0`, 'line 3: the username "Ann Lee"'],
  [`${HEADER}ann,a@example.org,,maybe`, 'line 2: admin is "maybe"'],
  [`${HEADER}ann,a@exam`, "line 2: has 2 cells"],
  [`${HEADER}ann,a@example.org,cn=a,dc=b,0`, "line 2: has 5 cells"],
  [`${HEADER}ann,a@example.org,,0\nbob,"b@example.org,,0\n`, "line 3: has a quotation mark"],
  [`${HEADER}ann,a@example.org,1.08235E+20,0`, "a spreadsheet has rewritten"],
  [`${HEADER}ann,a@example.org,108234567890123000000,0`, "a spreadsheet has rewritten"],
  [`${HEADER}ann,a@example.org,1,0\nbob,b@example.org,1,0`, 'the external_id "1" is also'],
  [`${HEADER}\x1b[2J,a@example.org,,0`, '"\\u001b[2J"'],
  [
    '[{"username":"a","email":"a@b","external_id":108234567890123456789,"admin":0}]',
    "item 1: external_id must be text",
  ],
  ['[{"username":"a","email":"a@b","admin":0}]', 'no column "external_id"'],
  ['{"username":"a",}\n{"username":"b"}', "not valid JSON on line 1"],
  ['[\n{"username":"a",}]', "not valid JSON on line 2"],
])("refuses %j, saying: %s", (contents, message) => {
  expect(() => rowsIn(contents)).toThrow(message);
});
