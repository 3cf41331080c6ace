import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { MAX_ENTRY_BYTES } from "../core/entry";
import { RejectedError } from "../core/errors";
import { fileError, readChunks } from "../io/read-file";

/** A line of the log, without its newline. */
export interface LogLine {
  bytes: Buffer;
  file: string;
  number: number;
}

/**
 * Visits every line of `dir/log/*.jsonl`, in name order and in flat memory. It reads none of the ledger's
 * caches. Gives the length of an unfinished last line, which a running or killed writer may leave.
 */
export async function readLogLines(dir: string, visit: (line: LogLine) => void): Promise<number> {
  const folder = join(dir, "log");
  const names = await readdir(folder).catch((cause: unknown) => {
    throw fileError(folder, cause);
  });
  let rest: Buffer = Buffer.alloc(0);
  let place = "";
  for (const name of names.filter((each) => each.endsWith(".jsonl")).sort()) {
    if (rest.length > 0) throw new RejectedError("LOG_DAMAGED", `${place}: the line is cut short`);
    const file = join(folder, name);
    let number = 1;
    for await (const chunk of readChunks(file)) {
      const data = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
      let start = 0;
      for (
        let end;
        (end = data.indexOf(0x0a, start)) !== -1 && end - start <= MAX_ENTRY_BYTES;
        start = end + 1
      ) {
        visit({ bytes: data.subarray(start, end), file, number: number++ });
      }
      rest = data.subarray(start);
      place = `${file}, line ${number}`;
      if (rest.length > MAX_ENTRY_BYTES) {
        throw new RejectedError("LOG_DAMAGED", `${place}: longer than ${MAX_ENTRY_BYTES} bytes`);
      }
    }
  }
  return rest.length;
}
