import { statSync } from "node:fs";
import { join } from "node:path";
import type { Bundle } from "../cli/demo/bundle.ts";
import { type LocalWorker, startWorker } from "../cli/demo/worker.ts";
import { inScratch } from "../cli/deploy/wrangler.ts";
import { memoryRow, peakOf, SETTINGS } from "./memory.ts";
import type { Row } from "./table.ts";

const SIZE = { users: 100_000, events: 500_000 };

/** The command's peak memory while it exports a large D1, and while it restores that into an empty one. */
export function backupRows(bundle: Bundle): Promise<Row[]> {
  return inScratch(async (directory) => {
    const backup = join(directory, "backup.json");
    const [json = 0, csv, sql] = await withD1(bundle, async (worker) => {
      await fill(worker);
      const peaks: number[] = [];
      for (const file of [backup, `${backup}.csv`, `${backup}.sql`])
        peaks.push(await peakOf(directory, ["export", file, "--url", worker.url]));
      return peaks;
    });
    const restore = await withD1(bundle, async (worker) => {
      const peak = await peakOf(directory, ["import", backup, "--url", worker.url]);
      const [found] = await worker.sql("select (select count(*) from users) users, count(*) events from events");
      if (JSON.stringify(found) !== JSON.stringify(SIZE)) throw new Error(`The restore left ${JSON.stringify(found)}`);
      return peak;
    });
    return [
      memoryRow(
        "Peak memory of `export`, at 100,000 users and 500,000 events",
        json,
        `${csv} MB as CSV, ${sql} MB as SQL`,
      ),
      memoryRow("The same, of restoring that", restore, `the backup is ${Math.round(statSync(backup).size / 1e6)} MB`),
    ];
  });
}

async function withD1<Value>(bundle: Bundle, work: (worker: LocalWorker) => Promise<Value>): Promise<Value> {
  const worker = await startWorker({ bundle, settings: SETTINGS });
  return work(worker).finally(worker.stop);
}

/** With values of the lengths that real ones have, and events as the first release wrote them, which are the longest. */
async function fill(worker: LocalWorker): Promise<void> {
  const people = `with recursive numbers(n) as (select 0 union all select n + 1 from numbers where n + 1 < ?1),
    people as (select printf('%036d', n % ${SIZE.users}) as id, printf('%043d', n) as code, 'person' || n as name,
      'person' || n || '@example.org' as email, 'https://id.example.org/realms/social' as issuer, 1.7e12 + n as at from numbers)`;
  const insert = (count: number, rows: string): Promise<unknown> =>
    worker.sql(`${people} insert into ${rows} from people`, count);
  await insert(
    SIZE.users,
    `users (id, subject, email, email_proven, origin_email, origin_email_folded, created_at, session_epoch)
       select id, 'edge-' || id, email, 1, email, email, at, 0`,
  );
  await insert(SIZE.users, "accounts (username, user_id, status, reported_at) select name, id, 'confirmed', at");
  await insert(
    SIZE.users,
    "identities (issuer, subject, user_id, role, groups_seen, proven_email, last_sign_in_at) select issuer, id, id, 'user', 1, email, at",
  );
  await insert(
    SIZE.events,
    "events (at, kind, user_id, issuer, subject, email, request_id, attempt) select at, 'signed_in', id, issuer, id, email, substr(code, 28), code",
  );
}
