import type { EntityType, Field, Model } from "../model";
import { suffixesOf } from "./filter";

const SHARED = `
  scalar Bytes
  scalar BigInt
  enum OrderDirection { asc desc }
  enum _SubgraphErrorPolicy_ { allow deny }
  input BlockChangedFilter { number_gte: Int! }
  input Block_height { hash: Bytes, number: Int, number_gte: Int }
  type _Block_ { hash: Bytes, number: Int!, timestamp: Int, parentHash: Bytes }
  type _Meta_ { block: _Block_!, deployment: String!, hasIndexingErrors: Boolean! }`;

const ROOT_ARGUMENTS = "block: Block_height, subgraphError: _SubgraphErrorPolicy_! = deny";

/** The names of a type's two fields on `Query`. Only regular English plurals are known. */
export function queryNames({ name }: EntityType): { singular: string; plural: string } {
  const singular = name.charAt(0).toLowerCase() + name.slice(1);
  if (/[^aeiou]y$/.test(singular)) return { singular, plural: `${singular.slice(0, -1)}ies` };
  return { singular, plural: singular + (/(ch|sh|ss|x)$/.test(singular) ? "es" : "s") };
}

/** The API that graph-node derives from a subgraph's schema, in GraphQL's schema language. */
export function apiText({ types, enums }: Model): string {
  const roots = [...types.values()].map((type) => {
    const { singular, plural } = queryNames(type);
    return `
      ${singular}(id: ID!, ${ROOT_ARGUMENTS}): ${type.name}
      ${plural}(${listArguments(type.name)}, ${ROOT_ARGUMENTS}): [${type.name}!]!`;
  });
  return [
    SHARED,
    ...[...enums].map(([name, values]) => `enum ${name} { ${values.join()} }`),
    ...[...types.values()].flatMap((type) => [objectText(type), filterText(type), orderText(type)]),
    `type Query { ${roots.join("")} _meta(block: Block_height): _Meta_ }`,
  ].join("\n");
}

function listArguments(type: string): string {
  return `skip: Int = 0, first: Int = 100, orderBy: ${type}_orderBy, orderDirection: OrderDirection, where: ${type}_filter`;
}

function described({ description }: EntityType | Field): string {
  return description === undefined ? "" : JSON.stringify(description);
}

function objectText(type: EntityType): string {
  const fields = [...type.fields.values()].map((field) => {
    const parameters = field.derivedFrom === undefined ? "" : `(${listArguments(field.type)})`;
    const result = (field.list ? `[${field.type}!]` : field.type) + (field.required ? "!" : "");
    return `${described(field)} ${field.name}${parameters}: ${result}`;
  });
  return `${described(type)} type ${type.name} { ${fields.join("\n")} }`;
}

function filterText({ name, fields }: EntityType): string {
  const filters = [...fields.values()].flatMap((field) => {
    const scalar = field.target ? "String" : field.type;
    const tests = suffixesOf(field).map(
      (suffix) => `${field.name}${suffix}: ${field.list || suffix.endsWith("_in") ? `[${scalar}!]` : scalar}`,
    );
    return field.target ? [...tests, `${field.name}_: ${field.type}_filter`] : tests;
  });
  const general = `_change_block: BlockChangedFilter, and: [${name}_filter], or: [${name}_filter]`;
  return `input ${name}_filter { ${filters.join()}, ${general} }`;
}

function orderText({ name, fields }: EntityType): string {
  const keys = [...fields.values()].flatMap((field) => {
    const children = field.list ? [] : [...(field.target?.fields.values() ?? [])];
    const sortable = children.filter(({ list, target }) => !list && !target);
    return [field.name, ...sortable.map((child) => `${field.name}__${child.name}`)];
  });
  return `enum ${name}_orderBy { ${keys.join()} }`;
}
