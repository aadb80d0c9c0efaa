import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, it } from "vitest";
import { packageRoot } from "../../cli/package.ts";

const read = (path) => readFileSync(join(packageRoot, path), "utf8");
const filesIn = (folder, pattern) =>
  readdirSync(join(packageRoot, folder), { recursive: true })
    .map((name) => `${folder}/${name}`)
    .filter((path) => pattern.test(path));
const captured = (text, pattern) => [...text.matchAll(pattern)].map(([, capture]) => capture);
const withoutCodeBlocks = (text) => text.replace(/^ *```.*?^ *```/gms, "");

/** A heading's anchor is made as GitHub makes it. */
function anchorsIn(page) {
  const text = withoutCodeBlocks(read(page));
  const headings = captured(text, /^#+ (.*)/gm).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, "")
      .replaceAll(" ", "-"),
  );
  return [...headings, ...captured(text, /<a id="([^"]+)"/g)];
}

function resolves(link, from) {
  const [path, anchor] = link.split("#");
  const target = path ? join(dirname(from), path) : from;
  return existsSync(join(packageRoot, target)) && (anchor === undefined || anchorsIn(target).includes(anchor));
}

function brokenLinksIn(page, text = read(page)) {
  const links = captured(withoutCodeBlocks(text), /\]\(([^)\s]+)\)/g).filter((link) => !/^https?:/.test(link));
  return links.filter((link) => !resolves(link, page)).map((link) => `${page}: ${link}`);
}

describe("the manual", () => {
  it("has no link to a missing page or heading", () => {
    const pages = ["README.md", ...filesIn("docs", /\.md$/)];
    expect(pages.flatMap((page) => brokenLinksIn(page))).toEqual([]);
  });

  it.for(["[a](nothing.md)", "[a](#nothing)", "[a](docs/development.md#nothing)"])("would not pass with %s", (text) => {
    expect(brokenLinksIn("README.md", text)).toHaveLength(1);
  });

  it("has every page that the code names", () => {
    const code = ["wrangler.toml", ...["src", "cli"].flatMap((folder) => filesIn(folder, /\.(tsx?|js|sh)$/))];
    const named = code
      .map(read)
      .flatMap((text) => [
        ...captured(text, /\b(docs\/[\w/-]+\.md(?:#[\w-]+)?)/g),
        ...captured(text, /docPage\("([^"]+)"\)/g).map((name) => `docs/${name}.md`),
      ]);
    expect(named).toContain("docs/guides/moving-in.md");
    expect(named.filter((path) => !resolves(path, "README.md"))).toEqual([]);
  });
});
