import { Failure } from "../contract/errors.ts";
import { type Database, retryOnChange, write } from "../store/database.ts";
import { OPERATOR, recordEvent } from "../store/events.ts";
import { type IssuerMove, moveStatements, readMoveFacts } from "../store/move-issuer.ts";

/** For a provider that has changed its address and kept its subjects. Any clash stops the move. */
export async function moveIssuer(db: Database, move: IssuerMove): Promise<{ found: number; clashes: string[] }> {
  if (move.from === move.to) throw new Failure("invalid_request", "The two issuers are the same.");
  return retryOnChange(async () => {
    const { facts, unchanged } = await readMoveFacts(db, move);
    if (facts.found > 0 && facts.clashes.length === 0) {
      const event = recordEvent({ kind: "issuer_moved", issuer: move.to, detail: move.from, actor: OPERATOR });
      await write(db, "move-issuer.save", [unchanged, event, ...moveStatements(move)]);
    }
    return { found: facts.found, clashes: facts.clashes.map(({ subject }) => subject) };
  });
}
