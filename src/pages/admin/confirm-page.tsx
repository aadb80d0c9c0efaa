import type { View } from "../layout.tsx";
import { Facts, PostButton } from "../parts.tsx";
import { admin, type Question } from "../wording/admin.ts";
import { adminView, type Section } from "./parts.tsx";

interface Props {
  section: Section;
  question: Question;
  /** Where the answer is posted, and with what. */
  to: string;
  fields?: Record<string, string>;
  /** Where Cancel leads. */
  back: string;
  /** Whom or what it is about. */
  facts: [string, string][];
}

export function confirmPage({ section, question, to, fields, back, facts }: Props): View {
  const body = (
    <>
      <p>{question.text}</p>
      <Facts facts={facts} />
      <div class="actions">
        <PostButton to={to} fields={fields}>
          {question.yes}
        </PostButton>
        <a class="button" href={back}>
          {admin.cancel}
        </a>
      </div>
    </>
  );
  return adminView(section, body, question.title);
}
