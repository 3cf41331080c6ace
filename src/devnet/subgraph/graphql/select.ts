import { GraphQLError } from "graphql";
import type { EntityType } from "../model";
import { heldAt, type Store } from "../store/store";
import type { Row } from "../store/value";
import { FilterCompiler, type Filter } from "./filter";

/** graph-node's default. */
const MAX_FIRST = 1_000;

/** Indexers may cap `skip`, which graph-node itself does not. A cap here shows up the queries at risk. */
const MAX_SKIP = 5_000;

export interface Selection {
  first?: number | null;
  skip?: number | null;
  /** A field, or `reference__field`. */
  orderBy?: string | null;
  orderDirection?: "asc" | "desc" | null;
  where?: Filter | null;
}

/** The entities that held at `block` and match `selection`. `key` adds that a column has a value. */
export function select(
  store: Store,
  type: EntityType,
  block: number,
  selection: Selection,
  key?: { column: string; value: string },
): Row[] {
  const first = within("first", selection.first ?? 100, 1, MAX_FIRST);
  const skip = within("skip", selection.skip ?? 0, 0, MAX_SKIP);
  const filter = new FilterCompiler(block);
  const conditions = [heldAt("e", block), filter.compile(type, selection.where ?? {})];
  if (key) conditions.push(`e."${key.column}" = ?`);
  const order = orderOf(type, block, selection);
  const sql = `SELECT e.* FROM "${type.name}" e WHERE ${conditions.join(" AND ")} ORDER BY ${order}`;
  return store.rows(`${sql} LIMIT ${first} OFFSET ${skip}`, [
    ...filter.parameters,
    ...(key ? [key.value] : []),
  ]);
}

function within(name: string, value: number, least: number, most: number): number {
  if (value >= least && value <= most) return value;
  throw new GraphQLError(`The \`${name}\` argument must be between ${least} and ${most}, but is ${value}`);
}

/** As in graph-node: ids break ties, null sorts above any value, and a direction alone does nothing. */
function orderOf(type: EntityType, block: number, { orderBy, orderDirection }: Selection): string {
  if (!orderBy) return "e.id";
  const direction = orderDirection === "desc" ? "DESC" : "ASC";
  if (orderBy === "id") return `e.id ${direction}`;
  const [name = "", childName] = orderBy.split("__");
  const field = type.fields.get(name);
  if (!field || field.list) throw new GraphQLError(`cannot order ${type.name} by the list ${name}`);
  const key =
    childName === undefined
      ? `e."${name}"`
      : `(SELECT c."${childName}" FROM "${field.type}" c WHERE c.id = e."${name}" AND ${heldAt("c", block)})`;
  return `${key} ${direction} NULLS ${direction === "DESC" ? "FIRST" : "LAST"}, e.id ${direction}`;
}
