import {
  assertObjectType,
  assertScalarType,
  buildSchema,
  GraphQLError,
  Kind,
  type GraphQLFieldResolver,
  type GraphQLSchema,
} from "graphql";
import { unsupported, type EntityType, type Field } from "../model";
import type { BlockPointer, Store } from "../store/store";
import { fromCell, toCell, type Row } from "../store/value";
import { apiText, queryNames } from "./api-text";
import { argumentCell } from "./filter";
import { LOOKUP_COST, type Budget } from "./limits";
import { select, type Selection } from "./select";

/** The state that one query runs against. */
export interface QueryContext {
  head: BlockPointer;
  deployment: string;
  failed: boolean;
  budget: Budget;
  /** Set when a field asks not to be answered from a failed subgraph. */
  denied?: boolean;
}

interface Arguments extends Selection {
  id?: string;
  block?: { hash?: string | null; number?: number | null; number_gte?: number | null } | null;
  subgraphError?: "allow" | "deny";
}

/** An entity on its way to a reply. Its references are followed at the same block. */
interface Found {
  row: Row;
  block: number;
}

type Resolver = GraphQLFieldResolver<Found, QueryContext, Arguments>;

function charge({ budget }: QueryContext, cost: number): void {
  if (!budget.spend(cost)) throw budget.overrun as GraphQLError;
}

/** graph-node's API over `store`. */
export function apiSchema(store: Store): GraphQLSchema {
  const schema = buildSchema(apiText(store.model));
  defineScalars(schema);
  const resolve = (type: string, field: string, resolver: Resolver): void => {
    Object.assign(assertObjectType(schema.getType(type)).getFields()[field] ?? {}, { resolve: resolver });
  };
  const find = (
    context: QueryContext,
    type: EntityType,
    block: number,
    selection: Selection,
    key?: Parameters<typeof select>[4],
  ): Found[] => {
    charge(context, LOOKUP_COST);
    const rows = select(store, type, block, selection, key);
    charge(context, rows.length);
    return rows.map((row) => ({ row, block }));
  };
  const fieldResolver = (field: Field): Resolver => {
    const { target, derivedFrom } = field;
    return ({ row, block }, selection, context) => {
      const cell = row[derivedFrom === undefined ? field.name : "id"] ?? null;
      if (!target || cell === null) {
        charge(context, 1 + (typeof cell === "string" ? cell.length >> 7 : 0));
        return field.scalar === "Bytes" && !field.list ? cell : fromCell(field, cell);
      }
      const found = find(context, target, block, selection, {
        column: derivedFrom ?? "id",
        value: String(cell),
      });
      return field.list ? found : found[0];
    };
  };
  for (const type of store.model.types.values()) {
    const { singular, plural } = queryNames(type);
    resolve("Query", plural, (_, args, context) => find(context, type, rootBlock(args, context), args));
    resolve("Query", singular, (_, args, context) => {
      const value = String(argumentCell({ name: "id", scalar: type.id }, args.id));
      return find(context, type, rootBlock(args, context), {}, { column: "id", value })[0];
    });
    for (const field of type.fields.values()) resolve(type.name, field.name, fieldResolver(field));
  }
  resolve("Query", "_meta", (_, args, context) => {
    const number = rootBlock(args, context);
    const block = typeof args.block?.number === "number" ? { number } : context.head;
    return { block, deployment: context.deployment, hasIndexingErrors: context.failed };
  });
  return schema;
}

/** The block that a field of `Query` asks for. */
function rootBlock({ block, subgraphError }: Arguments, context: QueryContext): number {
  if (subgraphError === "deny" && context.failed) context.denied = true;
  if (block?.hash) throw unsupported("block: {hash}");
  const head = context.head.number;
  const wanted = block?.number ?? block?.number_gte ?? head;
  if (wanted < 0) throw new GraphQLError("a block number cannot be negative");
  if (wanted <= head) return block?.number ?? head;
  // Clients match on graph-node's words for this.
  throw new GraphQLError(
    `subgraph ${context.deployment} has only indexed up to block number ${head}, not yet ${wanted}`,
  );
}

function defineScalars(schema: GraphQLSchema): void {
  const bigInt = (value: unknown): bigint => {
    if (Number.isSafeInteger(value) || (typeof value === "string" && /^-?\d{1,1000}$/.test(value))) {
      return BigInt(value as number | string);
    }
    throw new GraphQLError("a BigInt is a whole number of up to 1000 digits, in quotes if it passes 2^53");
  };
  const bytes = (value: unknown): string => {
    if (typeof value === "string") return value;
    throw new GraphQLError("Bytes are hex digits in quotes");
  };
  const bigIntType = assertScalarType(schema.getType("BigInt"));
  bigIntType.serialize = String;
  bigIntType.parseValue = bigInt;
  bigIntType.parseLiteral = (node) =>
    bigInt((node.kind === Kind.INT || node.kind === Kind.STRING) && node.value);
  const bytesType = assertScalarType(schema.getType("Bytes"));
  bytesType.serialize = (value) => (value instanceof Uint8Array ? toCell(value) : value);
  bytesType.parseValue = bytes;
  bytesType.parseLiteral = (node) => bytes(node.kind === Kind.STRING && node.value);
}
