import { LIMITS } from "../contract/limits.ts";
import { addressOf } from "../gotosocial/api.ts";
import { unexpected } from "../gotosocial/client.ts";
import { type PasswordLogin, presentCode, presentPassword, SECOND_FACTOR_PATH } from "../gotosocial/password.ts";
import { foldEmail } from "../lib/text.ts";
import { accountMismatch, refusal } from "../rules/refusals.ts";
import { identityOf, knownUser, type PasswordProof } from "../rules/sign-in.ts";
import { decideProofImport, type ProofImport } from "../rules/verify-account.ts";
import { adoptAccount, dropProvisional, noteReport } from "../store/accounts.ts";
import { countAttempt, counterOf, identityCounter, readLimits } from "../store/attempts.ts";
import { retryOnChange, type Statement, write } from "../store/database.ts";
import { newExternalId } from "../store/hand-offs.ts";
import { createUser, setOriginEmail } from "../store/sign-in.ts";
import { tooManyTries } from "./attempts.ts";
import { inPrivate, withToken } from "./private-session.ts";
import { privateSessionOf, type SignIn, save, stateOf } from "./sign-in-step.ts";

/** Checks a password and its second factor in a private session. The rules then decide whether that account is linked. */
export async function proveAccount(run: SignIn, login: PasswordLogin): Promise<PasswordProof> {
  const { provider } = run.input;
  const { facts, app } = await stateOf(run);
  if (knownUser(run.input, facts)) throw refusal("form_outdated", provider);
  await countTry(run, login.username);

  const own = privateSessionOf(run);
  const proof = await inPrivate(own, app, [], async (opened) => {
    const first = await presentPassword(opened.session, login);
    const { result } = first.result === "code_needed" ? await presentCode(opened.session, login.code) : first;
    if (result === "lost") throw unexpected({ status: 400 }, SECOND_FACTOR_PATH);
    // Before 0.22.2, GoToSocial would give a token without the second factor.
    if (result !== "proven") throw refusal("wrong_password", provider);
    return withToken(own, opened, async (report, bearer) => ({ ...report, email: await addressOf(bearer) }));
  });

  run.input = { ...run.input, existing: proof };
  run.state = undefined;
  const ids = { userId: crypto.randomUUID(), externalId: newExternalId() };
  const { action } = await save(run, "sign-in.import-proven", ({ facts }) => {
    const result = decideProofImport(proof, facts);
    return { result, statements: statementsFor(result, proof, ids) };
  });
  if (action === "mismatch") throw accountMismatch("other_id", proof.username);
  return proof;
}

/** A try is counted before it is checked, so that a burst gets no more. An address counts whether or not it has an account. */
async function countTry({ db, attempt, input }: SignIn, address: string): Promise<void> {
  const tries = [
    {
      ...attempt,
      counter: await identityCounter("password tries", identityOf(input)),
      perHour: LIMITS.passwordTriesByIdentity,
    },
    { ...attempt, counter: await counterOf("at", foldEmail(address)), perHour: LIMITS.passwordTriesAtAccount },
  ];
  await retryOnChange(async () => {
    const { facts, unchanged } = await readLimits(db, tries);
    const until = Math.max(...facts.map((limitedUntil) => limitedUntil ?? 0));
    if (until > 0) throw tooManyTries(refusal("too_many_tries", input.provider), until);
    await write(db, "sign-in.count-try", [unchanged, ...tries.map((each) => countAttempt(each))], { repeatable: true });
  });
}

function statementsFor(
  plan: ProofImport,
  proof: PasswordProof,
  ids: { userId: string; externalId: string },
): Statement[] {
  if (plan.action === "mismatch") return [];
  const { action, owner, squatter } = plan;
  const statements = squatter ? dropProvisional({ id: squatter.id, username: squatter.account?.username ?? null }) : [];
  if (action === "update_email" && owner) statements.push(setOriginEmail(owner.id, proof.email));
  if (action === "create_user") {
    statements.push(
      createUser(ids.userId, ids.externalId, proof.email, false),
      ...adoptAccount({ id: ids.userId, username: null }, proof.username),
      ...noteReport(proof),
    );
  }
  return statements;
}
