import * as v from "valibot";
import { type Document, type ErrorCode, Lexer, Parser, parseAllDocuments, visit } from "yaml";
import { CommandError } from "../command-error.ts";
import { reasonOf } from "../project/project-file.ts";
import { count } from "../terminal.ts";

export const Mapping = v.record(v.string(), v.unknown());

const DEEPEST = 64;
/** Ten times those of GoToSocial's example config. The parser's time grows with their square. */
const MOST_TOKENS = 40_000;

const CAUSES: Partial<Record<ErrorCode, string>> = {
  DUPLICATE_KEY: "this key is given twice",
  TAB_AS_INDENT: "indent with spaces, not tabs",
};

/**
 * The documents in a file. Every scalar stays text, so that a client id of twenty digits, or a group named 007, is not
 * read as a number.
 */
export function parseYamlFile(text: string, file: string): unknown[] {
  insistOnLimits(text, file);
  const documents = parseAllDocuments(text, {
    schema: "failsafe",
    customTags: ["null"],
    merge: true,
    prettyErrors: false,
  });
  return documents.map((document) => contentOf(document, text, file)).filter((content) => content !== null);
}

function contentOf(document: Document, text: string, file: string): unknown {
  const [error] = document.errors;
  if (error) {
    // The parser's own message quotes the line, which may hold a secret.
    const cause = CAUSES[error.code] ?? 'check the quotes, the indent and the plain space in "key: value"';
    throw new CommandError(
      `${file}, line ${text.slice(0, error.pos[0]).split("\n").length}: not valid YAML: ${cause}.`,
    );
  }
  // Another program gives `!secret name` its value. Without its tag, the name would be taken for the secret.
  visit(document, {
    Scalar(_, node) {
      if (/^![a-z]/i.test(node.tag ?? "")) node.value = `${node.tag} ${node.value}`;
    },
  });
  try {
    // By way of JSON, which refuses an alias that contains itself.
    return JSON.parse(JSON.stringify(document.toJS()));
  } catch (cause) {
    throw new CommandError(`${file}: ${reasonOf(cause)}`);
  }
}

/** The parser has none of its own, so it is fed a token at a time and watched. */
function insistOnLimits(text: string, file: string): void {
  const parser = new Parser();
  let tokens = 0;
  for (const token of new Lexer().lex(text)) {
    Array.from(parser.next(token));
    // The stack also holds the document and the scalar being read.
    if (parser.stack.length > DEEPEST + 2) throw new CommandError(`${file} is nested over ${DEEPEST} levels deep.`);
    if (++tokens > MOST_TOKENS) throw new CommandError(`${file} has over ${count(MOST_TOKENS, "YAML token")}.`);
  }
}
