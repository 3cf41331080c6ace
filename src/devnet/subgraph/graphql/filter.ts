import { GraphQLError } from "graphql";
import type { EntityType, Field } from "../model";
import { normalBytes } from "../store/block-changes";
import { heldAt } from "../store/store";
import { toCell, type Cell } from "../store/value";

/** A `where` argument, after GraphQL has checked it against the type's filter. */
export type Filter = Record<string, unknown>;

const EQUALITY = ["", "_not", "_in", "_not_in"];
const COMPARISONS: Record<string, string> = {
  "": "=",
  _not: "!=",
  _gt: ">",
  _lt: "<",
  _gte: ">=",
  _lte: "<=",
};
const ORDERED = [...Object.keys(COMPARISONS), "_in", "_not_in"];
const CONTAINS = ["_contains", "_not_contains"];
const PATTERNS = ["contains", "starts_with", "ends_with"].flatMap((name) => [
  `_${name}`,
  `_${name}_nocase`,
  `_not_${name}`,
  `_not_${name}_nocase`,
]);

const MAX_CONDITIONS = 200;
const MAX_PATTERN_LENGTH = 256;

/** The suffixes that make filters of a field. graph-node offers the text ones for any reference. */
export function suffixesOf(field: Field): string[] {
  if (field.derivedFrom !== undefined) return [];
  if (field.list) return ["", "_not", ...CONTAINS];
  if (field.type === "Boolean" || field.enumValues) return EQUALITY;
  if (field.type === "Bytes") return [...ORDERED, ...CONTAINS];
  return field.type === "String" || field.target ? [...ORDERED, ...PATTERNS] : ORDERED;
}

/** An argument's value as it is stored in `field`. */
export function argumentCell({ name, scalar }: Pick<Field, "name" | "scalar">, value: unknown): Cell {
  if (typeof value !== "string") return toCell(value as bigint | number | boolean);
  if (value.includes("\0")) throw new GraphQLError(`${name}: text cannot hold NUL`);
  const cell = scalar === "Bytes" ? normalBytes(value) : value;
  if (cell === undefined) throw new GraphQLError(`${name}: expected an even number of hex digits`);
  return cell;
}

/** Turns a filter into SQL that has graph-node's meaning. Values reach SQLite only as `parameters`. */
export class FilterCompiler {
  readonly parameters: Cell[] = [];
  readonly #block: number;
  #conditions = 0;

  constructor(block: number) {
    this.#block = block;
  }

  /** The condition on the rows of `alias`: `e` for the entity, `c` for a child. */
  compile(type: EntityType, filter: Filter | null, alias = "e"): string {
    if (filter === null) throw new GraphQLError("a filter cannot be null");
    const entries = Object.entries(filter);
    if ((this.#conditions += entries.length || 1) > MAX_CONDITIONS) {
      throw new GraphQLError(`a filter may have at most ${MAX_CONDITIONS} conditions`);
    }
    if ("or" in filter && entries.length > 1) {
      throw new GraphQLError("`or` cannot stand beside other filters; repeat them in each of its branches");
    }
    return join(
      entries.map(([key, value]) => this.#entry(type, key, value, alias)),
      "and",
    );
  }

  #entry(type: EntityType, key: string, value: unknown, alias: string): string {
    if (key === "and" || key === "or") {
      const branches = (value ?? [null]) as (Filter | null)[];
      return join(
        branches.map((branch) => this.compile(type, branch, alias)),
        key,
      );
    }
    if (key === "_change_block") {
      return `${alias}."$from" >= ${this.#bind((value as { number_gte: number } | null)?.number_gte ?? 0)}`;
    }
    for (const field of type.fields.values()) {
      if (!key.startsWith(field.name)) continue;
      const suffix = key.slice(field.name.length);
      if (suffix === "_" && field.target)
        return this.#child(field, field.target, value as Filter | null, alias);
      if (suffixesOf(field).includes(suffix))
        return this.#test(field, suffix, value, `${alias}."${field.name}"`);
    }
    throw new GraphQLError(`${type.name} has no filter ${key}`);
  }

  #child(field: Field, target: EntityType, filter: Filter | null, alias: string): string {
    if (alias !== "e") throw new GraphQLError(`${field.name}_: child filters cannot be nested`);
    const [ours, theirs] = field.derivedFrom === undefined ? [field.name, "id"] : ["id", field.derivedFrom];
    const condition = `${heldAt("c", this.#block)} AND ${this.compile(target, filter, "c")}`;
    return `e."${ours}" IN (SELECT c."${theirs}" FROM "${target.name}" c WHERE ${condition})`;
  }

  #test(field: Field, suffix: string, value: unknown, column: string): string {
    const key = field.name + suffix;
    const not = suffix.startsWith("_not") ? "NOT" : "";
    if (value === null) {
      if (suffix !== "" && suffix !== "_not") throw new GraphQLError(`${key} cannot be null`);
      return `${column} IS ${not} NULL`;
    }
    const many = Array.isArray(value);
    const cell = many
      ? JSON.stringify(value.map((item) => argumentCell(field, item)))
      : argumentCell(field, value);
    if (suffix in COMPARISONS) return `${column} ${COMPARISONS[suffix]} ${this.#bind(cell)}`;
    if (many) {
      // graph-node matches nothing against an empty list, even for `_not_in`.
      if (!field.list && value.length === 0) return "0";
      const given = `SELECT value FROM json_each(${this.#bind(cell)})`;
      if (!field.list) return `${column} ${not} IN (${given})`;
      const held = `SELECT value FROM json_each(${column})`;
      return `(${column} IS NOT NULL AND NOT EXISTS (${given} ${not ? "INTERSECT" : "EXCEPT"} ${held}))`;
    }
    if (field.scalar === "String") return this.#pattern(key, suffix, String(cell), `${column} ${not}`);
    if (!CONTAINS.includes(suffix))
      throw new GraphQLError(`${key} applies to text, and ${field.name} is Bytes`);
    const needle = this.#bind(String(cell).slice(2));
    return `instr(unhex(substr(${column}, 3)), unhex(${needle})) ${not ? "=" : ">"} 0`;
  }

  /** graph-node hands the text to PostgreSQL's LIKE as it is, so `%` and `_` are wildcards. */
  #pattern(key: string, suffix: string, text: string, subject: string): string {
    if (text.length > MAX_PATTERN_LENGTH) {
      throw new GraphQLError(`${key} may have at most ${MAX_PATTERN_LENGTH} characters`);
    }
    let like = /^%|%$/.test(text) ? text : `%${text}%`;
    if (suffix.includes("starts_with")) like = `${text}%`;
    if (suffix.includes("ends_with")) like = `%${text}`;
    if (suffix.endsWith("_nocase")) return `${subject} LIKE ${this.#bind(like)} ESCAPE '\\'`;
    // SQLite's LIKE ignores case, and its GLOB does not.
    const glob = like.replace(/\\?./gsu, (token) =>
      token === "%" ? "*" : token === "_" ? "?" : token.replace(/^\\(?=.)/s, "").replace(/[*?[]/, "[$&]"),
    );
    return `${subject} GLOB ${this.#bind(glob)}`;
  }

  #bind(cell: Cell): string {
    this.parameters.push(cell);
    return "?";
  }
}

function join(conditions: string[], operator: "and" | "or"): string {
  if (conditions.length === 0) return operator === "and" ? "1" : "0";
  return `(${conditions.join(` ${operator} `)})`;
}
