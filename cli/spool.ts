import { randomUUID } from "node:crypto";
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { CommandError } from "./command-error.ts";
import { reasonOf } from "./project/project-file.ts";

export interface Span {
  start: number;
  end: number;
}

/** Bytes that wait on disk, because they may not fit in memory. */
export interface Spool {
  append(bytes: Buffer): Span;
  read(span: Span): Buffer;
}

/** The file loses its name at once, so that even a crash leaves nobody's address behind. */
export async function withSpool<Value>(work: (spool: Spool) => Promise<Value>): Promise<Value> {
  const path = join(tmpdir(), `gts-edge-auth-${randomUUID()}`);
  const file = onDisk(() => openSync(path, "wx+", 0o600));
  let size = 0;
  try {
    unlinkSync(path);
    return await work({
      append(bytes) {
        onDisk(() => writeFileSync(file, bytes));
        size += bytes.length;
        return { start: size - bytes.length, end: size };
      },
      read({ start, end }) {
        const bytes = Buffer.allocUnsafe(end - start);
        return bytes.subarray(0, readSync(file, bytes, 0, bytes.length, start));
      },
    });
  } finally {
    closeSync(file);
  }
}

function onDisk<Value>(step: () => Value): Value {
  try {
    return step();
  } catch (error) {
    throw new CommandError(`Could not use ${tmpdir()}: ${reasonOf(error)}. Set TMPDIR to a directory that has room.`);
  }
}
