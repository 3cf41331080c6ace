import { BigInt, Bytes, ethereum } from "@graphprotocol/graph-ts";

/** The low `length` bytes of a number, most significant first, so that ids sort as their numbers do. */
export function bigEndian(number: BigInt, length: i32): Bytes {
  const bytes = new Bytes(length);
  for (let index = 0; index < length && index < number.length; index++) {
    bytes[length - 1 - index] = number[index];
  }
  return bytes;
}

/** The event's place on the chain. A transaction's hash would be shared by all of its events. */
export function eventId(event: ethereum.Event): Bytes {
  return bigEndian(event.block.number, 8).concat(bigEndian(event.logIndex, 4));
}

/** The contracts write "none" as zero. */
export function unlessZero(bytes: Bytes): Bytes | null {
  for (let index = 0; index < bytes.length; index++) if (bytes[index] !== 0) return bytes;
  return null;
}
