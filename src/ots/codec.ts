import { concatBytes, equalBytes, fromHex, toHex, utf8ToBytes } from "../core/bytes";
import { at, InputError } from "../core/errors";
import { applyOperation, MAX_MESSAGE_BYTES, type HashName, type Operation } from "./operation";
import { attest, mergeTimestamps, type Attestation, type OtsFile, type Timestamp } from "./timestamp";
import { fieldBytes, numberBytes, Reader } from "./wire";

export const MAX_OTS_BYTES = 1024 * 1024;
// Stock tools share these three limits.
const MAX_DEPTH = 256;
const MAX_PAYLOAD_BYTES = 8192;
const MAX_URI_BYTES = 1000;
// These bound the work that a hostile proof can ask for. One calendar's branch has about 100 steps.
const MAX_FAN_OUT = 64;
const MAX_STEPS = 4096;

const MAGIC = concatBytes(utf8ToBytes("\0OpenTimestamps\0\0Proof\0"), fromHex("bf89e2e884e89294"));
const VERSION = 1;
const ATTESTATION = 0x00;
const FORK = 0xff;
const PENDING_TAG = fromHex("83dfe30d2ef90c8e");
const BITCOIN_TAG = fromHex("0588960d73d71901");

const TAGS: Record<Operation["kind"], number> = {
  sha1: 0x02,
  ripemd160: 0x03,
  sha256: 0x08,
  keccak256: 0x67,
  append: 0xf0,
  prepend: 0xf1,
  reverse: 0xf2,
  hexlify: 0xf3,
};
const KINDS = new Map(Object.entries(TAGS).map(([kind, tag]) => [tag, kind as Operation["kind"]]));
const DIGEST_BYTES: Record<HashName, number> = { sha1: 20, ripemd160: 20, sha256: 32, keccak256: 32 };

/**
 * Reads a `.ots` file. Anything cut short, left over or past a limit throws `InputError`.
 *
 * @example
 * const { hash, timestamp } = decodeOts(await readFile("record.json.ots"));
 */
export function decodeOts(bytes: Uint8Array): OtsFile {
  if (!equalBytes(bytes.subarray(0, MAGIC.length), MAGIC)) {
    throw new InputError("BAD_OTS", "not an OpenTimestamps proof");
  }
  const reader: Reader = open(bytes);
  reader.bytes(MAGIC.length);
  const version = reader.number();
  if (version !== VERSION) reader.fail(`version ${version} is not supported, only ${VERSION}`, "OTS_VERSION");
  const { kind } = readOperation(reader, reader.byte());
  if (!(kind in DIGEST_BYTES)) reader.fail(`the document's digest is made with ${kind}, which is not a hash`);
  const hash = kind as HashName;
  return { hash, timestamp: readTimestamp(reader, reader.bytes(DIGEST_BYTES[hash])) };
}

/** Writes a `.ots` file, in the order that stock tools use. It never writes one that `decodeOts` refuses. */
export function encodeOts({ hash, timestamp }: OtsFile): Uint8Array {
  if (timestamp.message.length !== DIGEST_BYTES[hash]) {
    throw new InputError("BAD_OTS", `a message of ${timestamp.message.length} bytes is not a ${hash} digest`);
  }
  const head = concatBytes(MAGIC, Uint8Array.of(VERSION, TAGS[hash]), timestamp.message);
  const bytes = concatBytes(head, timestampBytes(timestamp));
  at("cannot write this proof", () => decodeOts(bytes));
  return bytes;
}

/** Reads a timestamp as calendars send it: with no file header, and without its message. */
export function decodeTimestamp(bytes: Uint8Array, message: Uint8Array): Timestamp {
  return readTimestamp(open(bytes), message);
}

/** The inverse of `decodeTimestamp`. */
export function encodeTimestamp(timestamp: Timestamp): Uint8Array {
  const bytes = timestampBytes(timestamp);
  at("cannot write this timestamp", () => decodeTimestamp(bytes, timestamp.message));
  return bytes;
}

/** A path as its operations in the format's own encoding, one after another. */
export function encodePath(path: readonly Operation[]): Uint8Array {
  return concatBytes(...path.map(operationBytes));
}

export function decodePath(bytes: Uint8Array): Operation[] {
  const reader = open(bytes);
  const path: Operation[] = [];
  while (!reader.done) {
    if (path.push(readOperation(reader, reader.byte())) >= MAX_DEPTH) tooMany(reader, MAX_DEPTH, "levels");
  }
  return path;
}

function open(bytes: Uint8Array): Reader {
  if (bytes.length <= MAX_OTS_BYTES) return new Reader(bytes);
  throw new InputError("OTS_LIMIT", `the proof is larger than the limit of ${MAX_OTS_BYTES} bytes`);
}

function tooMany(reader: Reader, limit: number, what: string): never {
  return reader.fail(`the proof has more than ${limit} ${what}`, "OTS_LIMIT");
}

function readTimestamp(reader: Reader, first: Uint8Array): Timestamp {
  let steps = 0;
  const readStep = (tag: number, message: Uint8Array, depth: number): Timestamp => {
    if (++steps > MAX_STEPS) tooMany(reader, MAX_STEPS, "steps");
    if (tag === ATTESTATION) return attest(message, readAttestation(reader));
    const operation = readOperation(reader, tag);
    const timestamp = readNode(applyOperation(message, operation), depth + 1);
    return { message, attestations: [], branches: [{ operation, timestamp }] };
  };
  const readNode = (message: Uint8Array, depth: number): Timestamp => {
    if (depth > MAX_DEPTH) tooMany(reader, MAX_DEPTH, "levels");
    const forks: Timestamp[] = [];
    let tag = reader.byte();
    for (; tag === FORK; tag = reader.byte()) {
      if (forks.length + 1 === MAX_FAN_OUT) tooMany(reader, MAX_FAN_OUT, "branches from one message");
      forks.push(readStep(reader.byte(), message, depth));
    }
    return mergeTimestamps(readStep(tag, message, depth), ...forks);
  };
  const timestamp = readNode(first, 1);
  reader.finish("the proof");
  return timestamp;
}

function readOperation(reader: Reader, tag: number): Operation {
  const kind = KINDS.get(tag) ?? reader.fail(`unknown operation 0x${toHex(Uint8Array.of(tag))}`);
  if (kind !== "append" && kind !== "prepend") return { kind };
  const argument = reader.field("an argument", MAX_MESSAGE_BYTES, () => reader.rest());
  return argument.length > 0 ? { kind, argument } : reader.fail(`${kind} has an empty argument`);
}

function readAttestation(reader: Reader): Attestation {
  const tag = reader.bytes(8);
  return reader.field("an attestation", MAX_PAYLOAD_BYTES, (): Attestation => {
    if (equalBytes(tag, BITCOIN_TAG)) return { kind: "bitcoin", height: reader.number() };
    if (!equalBytes(tag, PENDING_TAG)) return { kind: "unknown", tag, payload: reader.rest() };
    const uri = reader.field("a calendar URI", MAX_URI_BYTES, () => String.fromCharCode(...reader.rest()));
    if (/[^\w./:-]/.test(uri)) reader.fail("a calendar URI may hold only letters, digits and - . _ / :");
    return { kind: "pending", uri };
  });
}

function operationBytes({ kind, argument }: Operation): Uint8Array {
  return concatBytes(Uint8Array.of(TAGS[kind]), argument ? fieldBytes(argument) : new Uint8Array());
}

/** One attestation or branch, and a key that sorts by tag, then by value. */
interface Step {
  order: string;
  bytes: Uint8Array;
}

function attestationStep(attestation: Attestation): Step {
  const step = (tag: Uint8Array, payload: Uint8Array, value: string): Step => ({
    order: `00${toHex(tag)}${value}`,
    bytes: concatBytes(Uint8Array.of(ATTESTATION), tag, fieldBytes(payload)),
  });
  switch (attestation.kind) {
    case "pending":
      return step(PENDING_TAG, fieldBytes(utf8ToBytes(attestation.uri)), attestation.uri);
    case "bitcoin":
      return step(BITCOIN_TAG, numberBytes(attestation.height), String(attestation.height).padStart(16, "0"));
    case "unknown":
      return step(attestation.tag, attestation.payload, toHex(attestation.payload));
  }
}

function timestampBytes({ attestations, branches }: Timestamp): Uint8Array {
  const steps = [
    ...attestations.map(attestationStep),
    ...branches.map(({ operation, timestamp }) => ({
      order: toHex(Uint8Array.of(TAGS[operation.kind], ...(operation.argument ?? []))),
      bytes: concatBytes(operationBytes(operation), timestampBytes(timestamp)),
    })),
  ].sort((a, b) => (a.order < b.order ? -1 : 1));
  const last = steps.pop();
  if (!last) throw new InputError("BAD_OTS", "every branch of a timestamp must end in an attestation");
  return concatBytes(...steps.flatMap(({ bytes }) => [Uint8Array.of(FORK), bytes]), last.bytes);
}
