import { isAbsolute, relative, sep } from "node:path";
import { InputError } from "../../core/errors";
import { parseTimestamp } from "../../core/timestamp";
import { readSecret } from "../../io/secret";
import { archiveLedger } from "../../ledger/archive/archive";
import { folderStore } from "../../ledger/archive/folder-store";
import { restoreLedger } from "../../ledger/archive/restore";
import { s3Store, type S3Options } from "../../ledger/archive/s3-store";
import type { ArchiveStore } from "../../ledger/archive/store";
import { note, report, warn, type OutputOptions } from "../output";
import { counted, ProgressBar } from "./progress";
import { asWriter, isLocked } from "./writer";

interface StoreOptions extends OutputOptions, Partial<Pick<S3Options, "region" | "endpoint" | "lockMode">> {
  dir: string;
}

export async function archive(
  options: StoreOptions & { to: string; modelRetires?: string; closedOnly?: boolean },
): Promise<void> {
  const { dir, to } = options;
  const modelRetires = options.modelRetires === undefined ? undefined : parseDay(options.modelRetires);
  const store = await openStore(to, options);
  if (!options.closedOnly) {
    await asWriter(dir, "archive", (ledger) => ledger.closeSegment()).catch((error: unknown) => {
      if (!isLocked(error)) throw error;
      note(`${error.message}, so only the segments that it has closed are archived.`);
    });
  }
  const result = await withProgress("stored", (onFile) =>
    archiveLedger(dir, store, { modelRetires, onFile }),
  );
  const { segments, files, size, root, unarchived, extendedRuns, retainUntil } = result;
  const until = retainUntil.slice(0, 10);
  report(
    options,
    result,
    `Stored ${counted(segments, "new segment")} and ${counted(files, "other file")} in ${store.name}.`,
    `The archive holds ${counted(size, "entry", "entries")}, with root ${root}.`,
    store.extend ? `Locked until ${until}.` : `Keep it until ${until}: a folder cannot enforce that.`,
    ...(extendedRuns > 0 ? [`That date now holds for ${counted(extendedRuns, "earlier run")} too.`] : []),
    ...(unarchived > 0 ? [`Left in the open segment: ${counted(unarchived, "entry", "entries")}.`] : []),
  );
}

export async function restore(options: StoreOptions & { from: string }): Promise<void> {
  const store = await openStore(options.from, options);
  const result = await withProgress("fetched", (onFile) => restoreLedger(store, options.dir, { onFile }));
  result.warnings.forEach(warn);
  report(
    options,
    result,
    `Restored and verified ${counted(result.size, "entry", "entries")} (${counted(result.records, "record")}), with root ${result.root}.`,
    "An archive holds no keys: copy keys/ and privacy/ from their own backups.",
    "Before appending, compare the log with its anchors: tml audit --network FILE.",
  );
}

async function openStore(
  place: string,
  { dir, region, endpoint, lockMode }: StoreOptions,
): Promise<ArchiveStore> {
  if (!place.startsWith("s3://")) {
    if (/^[a-z\d]+:\/\//i.test(place))
      throw new InputError("BAD_URL", "an archive is a folder, or s3://bucket/prefix");
    const path = relative(dir, place);
    if (path.split(sep)[0] === ".." || isAbsolute(path)) return folderStore(place);
    throw new InputError("BAD_USAGE", `${place} is inside the ledger; keep the archive elsewhere`);
  }
  const accessKeyId = await readSecret("AWS_ACCESS_KEY_ID");
  const secretAccessKey = await readSecret("AWS_SECRET_ACCESS_KEY");
  if (accessKeyId === undefined || secretAccessKey === undefined) {
    throw new InputError(
      "BAD_SECRET",
      "S3 needs AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY in the environment",
    );
  }
  const { env } = process;
  return s3Store({
    url: place,
    region: region ?? (env.AWS_REGION || env.AWS_DEFAULT_REGION || "us-east-1"),
    endpoint: endpoint ?? (env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || undefined),
    credentials: { accessKeyId, secretAccessKey, sessionToken: await readSecret("AWS_SESSION_TOKEN") },
    lockMode,
  });
}

function parseDay(text: string): Date {
  const time = parseTimestamp(`${text}T23:59:59.000Z`);
  if (time === undefined)
    throw new InputError("BAD_USAGE", "--model-retires: expected a date such as 2032-06-30");
  return new Date(time);
}

function withProgress<T>(verb: string, work: (onFile: () => void) => Promise<T>): Promise<T> {
  const bar = new ProgressBar();
  let files = 0;
  return work(() => bar.update(`${verb} ${counted(++files, "file")}`)).finally(() => bar.clear());
}
