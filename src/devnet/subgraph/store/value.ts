import { bytesToHex, hexToBytes, type Hex } from "viem";
import type { Field, Scalar } from "../model";

/** A field's value as a mapping sees it: String, Int, BigInt, Boolean, Bytes, null or a list. */
export type Value = string | number | bigint | boolean | Uint8Array | null | Value[];

export type Entity = Record<string, Value>;

/** A value in SQLite. Comparing two cells gives the order that PostgreSQL gives their values. */
export type Cell = string | number | null;

export type Row = Record<string, Cell>;

/** The scalar type of a value, or nothing for null and lists. */
export function scalarOf(value: Value): Scalar | undefined {
  if (typeof value === "string") return "String";
  if (typeof value === "number") return "Int";
  if (typeof value === "bigint") return "BigInt";
  if (typeof value === "boolean") return "Boolean";
  return value instanceof Uint8Array ? "Bytes" : undefined;
}

export function toCell(value: Value): Cell {
  if (Array.isArray(value)) return JSON.stringify(value.map(toCell));
  if (value instanceof Uint8Array) return bytesToHex(value);
  if (typeof value === "bigint") return toSortable(value);
  return typeof value === "boolean" ? Number(value) : value;
}

export function fromCell({ scalar, list }: Pick<Field, "scalar" | "list">, cell: Cell): Value {
  if (cell === null) return null;
  if (list)
    return (JSON.parse(String(cell)) as Cell[]).map((item) => fromCell({ scalar, list: false }, item));
  if (scalar === "Bytes") return hexToBytes(cell as Hex);
  if (scalar === "BigInt") return fromSortable(String(cell));
  return scalar === "Boolean" ? cell === 1 : cell;
}

/** Enough to count graph-node's limit of 131,072 digits. */
const LENGTH_DIGITS = 6;

/** SQLite's integers stop at 64 bits, so a BigInt is text: sign, length, digits, mirrored below zero. */
function toSortable(value: bigint): string {
  const digits = String(value < 0n ? -value : value);
  const text = String(digits.length).padStart(LENGTH_DIGITS, "0") + digits;
  return value < 0n ? `n${mirror(text)}` : `p${text}`;
}

function fromSortable(text: string): bigint {
  const digits = text.slice(1 + LENGTH_DIGITS);
  return text.startsWith("n") ? -BigInt(mirror(digits)) : BigInt(digits);
}

function mirror(digits: string): string {
  return digits.replace(/\d/g, (digit) => String(9 - Number(digit)));
}
