import { GraphQLError, Kind, type DocumentNode, type SelectionSetNode } from "graphql";

export const LIMITS = {
  /** A request's body. */
  bytes: 256 * 1024,
  /** Tokens in a query's text, which bounds the work of parsing and checking it. */
  tokens: 2_000,
  /** Levels of fields. The standard introspection query has up to 15. */
  depth: 16,
  /** Fields, counting a fragment's each time that it is spread. */
  fields: 1_000,
  /** Values in a reply, plus `LOOKUP_COST` for each look-up in the store. */
  cost: 500_000,
  /** After this, a query starts no further look-up. */
  milliseconds: 10_000,
};

export const LOOKUP_COST = 20;

/** Refuses a query that is too deep or too wide, in time that does not grow with how far over it is. */
export function checkShape({ definitions }: DocumentNode): void {
  const fragments = new Map(
    definitions.flatMap((node) => (node.kind === Kind.FRAGMENT_DEFINITION ? [[node.name.value, node]] : [])),
  );
  let fields = 0;
  const walk = (set: SelectionSetNode | undefined, depth: number): void => {
    for (const node of set?.selections ?? []) {
      if (depth > LIMITS.depth) throw new GraphQLError(`a query may be at most ${LIMITS.depth} levels deep`);
      if (++fields > LIMITS.fields)
        throw new GraphQLError(`a query may have at most ${LIMITS.fields} fields`);
      if (node.kind === Kind.FRAGMENT_SPREAD) walk(fragments.get(node.name.value)?.selectionSet, depth);
      else walk(node.selectionSet, node.kind === Kind.FIELD ? depth + 1 : depth);
    }
  };
  for (const node of definitions) if (node.kind === Kind.OPERATION_DEFINITION) walk(node.selectionSet, 1);
}

/** What one query may still spend. It is charged as the query runs, so a wide query on little data passes. */
export class Budget {
  /** Set once the budget has run out. */
  overrun?: GraphQLError;
  #left = LIMITS.cost;
  readonly #now: () => number;
  readonly #deadline: number;

  constructor(now: () => number) {
    this.#now = now;
    this.#deadline = now() + LIMITS.milliseconds;
  }

  /** Whether `cost` could be paid. */
  spend(cost: number): boolean {
    if (this.overrun) return false;
    const advice = "ask for fewer entities or fields, and page by id";
    if ((this.#left -= cost) < 0) {
      this.overrun = new GraphQLError(`the query costs more than ${LIMITS.cost}; ${advice}`);
    } else if (cost >= LOOKUP_COST && this.#now() > this.#deadline) {
      this.overrun = new GraphQLError(`the query took more than ${LIMITS.milliseconds} ms; ${advice}`);
    }
    return this.overrun === undefined;
  }
}
