import { hexToBytes, type Hex } from "viem";
import type { EntityType, Field } from "../model";
import type { Store } from "./store";
import { scalarOf, toCell, type Entity, type Value } from "./value";

/** A mapping broke a rule. Running it again would break the same rule, so indexing stops. */
export class MappingError extends Error {}

interface Change {
  type: EntityType;
  id: string;
  /** Absent once removed. */
  entity?: Entity;
}

/** The store as the handlers of one block see it. It refuses whatever graph-node or PostgreSQL would. */
export class BlockChanges {
  readonly #store: Store;
  readonly #changes = new Map<string, Change>();

  constructor(store: Store) {
    this.#store = store;
  }

  get(typeName: string, rawId: string): Entity | undefined {
    const { type, id, key } = this.#locate(typeName, rawId);
    const change = this.#changes.get(key);
    return change ? change.entity : this.#store.get(type, id);
  }

  /** Merges `data` into the entity. An immutable one may change only in the block that made it. */
  set(typeName: string, rawId: string, data: Entity): void {
    const { type, id, key } = this.#locate(typeName, rawId);
    const earlier = this.get(typeName, id);
    if (type.immutable && earlier && !this.#changes.has(key)) {
      throw new MappingError(`${key} is immutable, and was saved in an earlier block`);
    }
    const entity: Entity = { id: type.id === "Bytes" ? hexToBytes(id as Hex) : id, ...earlier, ...data };
    const unknown = Object.keys(data).find((name) => !type.fields.has(name));
    if (unknown !== undefined) throw new MappingError(`${key}: the schema has no field ${unknown}`);
    for (const field of type.fields.values()) {
      const fault = faultOf(field, entity[field.name] ?? null);
      if (fault !== undefined) throw new MappingError(`${key}: the field ${field.name} ${fault}`);
    }
    if (toCell(entity.id ?? null) !== id) throw new MappingError(`${key}: the field id names another entity`);
    this.#changes.set(key, { type, id, entity });
  }

  remove(typeName: string, rawId: string): void {
    const { type, id, key } = this.#locate(typeName, rawId);
    if (type.immutable) throw new MappingError(`${key} is immutable, and cannot be removed`);
    this.#changes.set(key, { type, id });
  }

  write(block: number): void {
    for (const { type, id, entity } of this.#changes.values()) this.#store.put(type, id, entity, block);
  }

  #locate(typeName: string, rawId: string): { type: EntityType; id: string; key: string } {
    const type = this.#store.model.types.get(typeName);
    if (!type) throw new MappingError(`the schema has no entity ${typeName}`);
    const id = type.id === "Bytes" ? normalBytes(rawId) : rawId;
    if (id === undefined) throw new MappingError(`an id of ${typeName} must be hex`);
    return { type, id, key: `${typeName}[${id}]` };
  }
}

/** Bytes as they are stored, from any spelling that graph-node takes. */
export function normalBytes(text: string): Hex | undefined {
  const digits = text.replace(/^0x/, "").toLowerCase();
  return digits.length % 2 === 0 && !/[^0-9a-f]/.test(digits) ? `0x${digits}` : undefined;
}

function faultOf(field: Field, value: Value): string | undefined {
  if (field.derivedFrom !== undefined) return value === null ? undefined : "is derived, and cannot be set";
  if (value === null) return field.required ? "is non-nullable, and has no value" : undefined;
  const items = Array.isArray(value) ? value : [value];
  const fits = (item: Value): boolean =>
    scalarOf(item) === field.scalar && (field.enumValues?.includes(item as string) ?? true);
  if (Array.isArray(value) === field.list && items.every(fits)) return undefined;
  return `must be of type ${field.list ? `[${field.type}]` : field.type}`;
}
