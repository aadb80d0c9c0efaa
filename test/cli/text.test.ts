import { describe, expect, it } from "vitest";
import { decodeText } from "../../cli/text.ts";

const TEXT = "name: Zoë’s €5 café\nhost: example.org\n";
const utf16le = (text) => Buffer.from(text, "utf16le");

describe("decodeText", () => {
  it.each([
    ["UTF-8", Buffer.from(TEXT)],
    ["UTF-8 with a BOM", Buffer.from(`\uFEFF${TEXT}`)],
    ["UTF-8 with two BOMs", Buffer.from(`\uFEFF\uFEFF${TEXT}`)],
    ["UTF-16LE with a BOM", utf16le(`\uFEFF${TEXT}`)],
    ["UTF-16BE with a BOM", utf16le(`\uFEFF${TEXT}`).swap16()],
    ["UTF-16LE without a BOM", utf16le(TEXT)],
    ["UTF-16BE without a BOM", utf16le(TEXT).swap16()],
    ["Windows-1252", Buffer.from("name: Zo\xeb\x92s \x805 caf\xe9\nhost: example.org\n", "latin1")],
    ["CRLF line ends", Buffer.from(TEXT.replaceAll("\n", "\r\n"))],
    ["CR line ends", Buffer.from(TEXT.replaceAll("\n", "\r"))],
  ])("reads %s", (_, bytes) => {
    expect(decodeText(bytes)).toBe(TEXT);
  });

  it("reads an empty file as no text", () => {
    expect(decodeText(new Uint8Array())).toBe("");
  });
});
