import { unsupported } from "../model";
import type { Entity, Value } from "../store/value";
import { TYPE, type Heap, type Pointer } from "./heap";

/** graph-ts's `ValueKind`, in order. */
const KINDS = [
  "String",
  "Int",
  "BigDecimal",
  "Boolean",
  "Array",
  "Null",
  "Bytes",
  "BigInt",
  "Int8",
  "Timestamp",
] as const;

export function readEntity(heap: Heap, entity: Pointer): Entity {
  const entries = heap.readArray(heap.field(entity, 0));
  return Object.fromEntries(
    entries.map((entry) => [heap.readString(heap.field(entry, 0)), readValue(heap, heap.field(entry, 1))]),
  );
}

/** As in graph-node, a loaded entity has no entry for a null field. */
export function writeEntity(heap: Heap, entity: Entity): Pointer {
  const entries = Object.entries(entity)
    .filter(([, value]) => value !== null)
    .map(([name, value]) => heap.object(TYPE.entityEntry, [heap.string(name), writeValue(heap, value)]));
  return heap.object(TYPE.entity, [heap.array(TYPE.entityEntries, entries)]);
}

function readValue(heap: Heap, value: Pointer): Value {
  const kind = KINDS[heap.field(value, 0)];
  const payload = heap.field(value, 2);
  switch (kind) {
    case "String":
      return heap.readString(payload);
    case "Int":
      return payload | 0;
    case "Boolean":
      return payload !== 0;
    case "Array":
      return heap.readArray(payload).map((item) => readValue(heap, item));
    case "Null":
      return null;
    case "Bytes":
      return heap.readBytes(payload);
    case "BigInt":
      return heap.readBigInt(payload);
    default:
      throw unsupported(`values of type ${kind}`);
  }
}

function writeValue(heap: Heap, value: Value): Pointer {
  const tagged = (kind: (typeof KINDS)[number], payload: number): Pointer =>
    heap.tagged(TYPE.storeValue, KINDS.indexOf(kind), payload);
  if (typeof value === "string") return tagged("String", heap.string(value));
  if (typeof value === "number") return tagged("Int", value);
  if (typeof value === "boolean") return tagged("Boolean", Number(value));
  if (typeof value === "bigint") return tagged("BigInt", heap.bigInt(value));
  if (value === null) return tagged("Null", 0);
  if (value instanceof Uint8Array) return tagged("Bytes", heap.bytes(value));
  const items = value.map((item) => writeValue(heap, item));
  return tagged("Array", heap.array(TYPE.storeValues, items));
}
