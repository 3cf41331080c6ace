import { concatBytes, fromHex, utf8ToBytes } from "../core/bytes";
import { sha256 } from "../core/sha256";
import { parseHeader, workFault } from "../ots/header";
import { append, prepend, SHA256, type Operation } from "../ots/operation";

const REGTEST_BITS = 0x207fffff;
const BLOCK_VERSION = 0x20000000;
const FINAL_SEQUENCE = 0xffffffff;
const OP_0 = 0x00;
const OP_1 = 0x51;
const OP_RETURN = 0x6a;

function uint32(value: number): Uint8Array {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

/** A script push and a transaction's length prefix look alike below 76 bytes. */
function short(bytes: Uint8Array): Uint8Array {
  return Uint8Array.of(bytes.length, ...bytes);
}

/** A transaction with one input, and one output of no value. */
function transaction(outpoint: Uint8Array, inputScript: Uint8Array, outputScript: Uint8Array): Uint8Array {
  const input = concatBytes(outpoint, short(inputScript), uint32(FINAL_SEQUENCE));
  const output = concatBytes(new Uint8Array(8), short(outputScript));
  return concatBytes(uint32(2), Uint8Array.of(1), input, Uint8Array.of(1), output, uint32(0));
}

/** A height as BIP 34 has a coinbase start. */
function heightScript(height: number): Uint8Array {
  if (height <= 16) return Uint8Array.of(height === 0 ? OP_0 : OP_1 + height - 1);
  const length = Math.floor(height.toString(2).length / 8) + 1;
  return short(uint32(height).subarray(0, length));
}

/** The id of a block's first transaction, which is the Merkle root of a block with no other. */
export function coinbaseId(height: number): Uint8Array {
  const script = concatBytes(heightScript(height), short(utf8ToBytes("tml test chain")));
  const nowhere = concatBytes(new Uint8Array(32), uint32(0xffffffff));
  return sha256(sha256(transaction(nowhere, script, Uint8Array.of(OP_1))));
}

/** The path from 32 bytes, through the OP_RETURN transaction that holds them, to their block's Merkle root. */
export function blockPath(height: number): Operation[] {
  const outpoint = concatBytes(coinbaseId(height - 1), uint32(0));
  const blank = transaction(
    outpoint,
    new Uint8Array(),
    Uint8Array.of(OP_RETURN, ...short(new Uint8Array(32))),
  );
  const [before, lockTime] = [blank.subarray(0, -36), blank.subarray(-4)];
  return [prepend(before), append(lockTime), SHA256, SHA256, prepend(coinbaseId(height)), SHA256, SHA256];
}

/** Finds a regtest header. Every second nonce works. */
export function mineHeader(previous: Uint8Array, merkleRoot: Uint8Array, time: number): Uint8Array {
  const start = concatBytes(uint32(BLOCK_VERSION), previous, merkleRoot, uint32(time), uint32(REGTEST_BITS));
  for (let nonce = 0; ; nonce++) {
    const header = concatBytes(start, uint32(nonce));
    if (!workFault(parseHeader(header), "regtest")) return header;
  }
}

/** The first header of every regtest chain. */
export const REGTEST_GENESIS = concatBytes(
  uint32(1),
  new Uint8Array(32),
  fromHex("4a5e1e4baab89f3a32518a88c31bc87f618f76673e2cc77ab2127b7afdeda33b").toReversed(),
  uint32(1_296_688_602),
  uint32(REGTEST_BITS),
  uint32(2),
);
