import {
  Kind,
  parse,
  valueFromASTUntyped,
  type ConstDirectiveNode,
  type FieldDefinitionNode,
  type ObjectTypeDefinitionNode,
} from "graphql";
import { InputError } from "../../core/errors";

const SCALARS = ["String", "Bytes", "BigInt", "Int", "Boolean"] as const;
export type Scalar = (typeof SCALARS)[number];

export interface Field {
  name: string;
  description?: string;
  /** The named type, as the schema writes it. */
  type: string;
  /** What a mapping saves: an enum is a String, and a reference has the type of its target's id. */
  scalar: Scalar;
  list: boolean;
  required: boolean;
  enumValues?: string[];
  target?: EntityType;
  /** The field of `target` that points back here. Such a field is not stored. */
  derivedFrom?: string;
}

export interface EntityType {
  name: string;
  description?: string;
  immutable: boolean;
  id: Scalar;
  fields: Map<string, Field>;
}

/** What a subgraph's `schema.graphql` declares. */
export interface Model {
  types: Map<string, EntityType>;
  enums: Map<string, string[]>;
}

/** The error for anything that graph-node has and this host lacks. */
export function unsupported(what: string): InputError {
  return new InputError("UNSUPPORTED", `the embedded subgraph host does not support ${what}; use graph-node`);
}

export function storedFields(type: EntityType): Field[] {
  return [...type.fields.values()].filter((field) => field.derivedFrom === undefined);
}

/** Reads a schema that `graph build` has accepted. */
export function parseModel(schema: string): Model {
  const model: Model = { types: new Map(), enums: new Map() };
  const objects: [EntityType, ObjectTypeDefinitionNode][] = [];
  for (const node of parse(schema).definitions) {
    if (node.kind === Kind.ENUM_TYPE_DEFINITION) {
      model.enums.set(node.name.value, node.values?.map(({ name }) => name.value) ?? []);
    } else if (node.kind === Kind.OBJECT_TYPE_DEFINITION) {
      const type = declareType(node);
      model.types.set(type.name, type);
      objects.push([type, node]);
    } else {
      throw unsupported(`${node.kind} in a schema`);
    }
  }
  for (const [type, { fields = [] }] of objects) {
    for (const node of fields) type.fields.set(node.name.value, declareField(model, node));
  }
  return model;
}

function declareType(node: ObjectTypeDefinitionNode): EntityType {
  const { immutable } = directiveArguments(node.directives, "entity", ["immutable"]);
  const id = node.fields?.find(({ name }) => name.value === "id");
  const idType = id && shapeOf(id).type;
  if (idType !== "Bytes" && idType !== "String" && idType !== "ID")
    throw unsupported(`ids of type ${idType}`);
  return {
    name: node.name.value,
    description: node.description?.value,
    immutable: immutable === true,
    id: idType === "Bytes" ? "Bytes" : "String",
    fields: new Map(),
  };
}

function declareField(model: Model, node: FieldDefinitionNode): Field {
  const shape = shapeOf(node);
  const target = model.types.get(shape.type);
  const enumValues = model.enums.get(shape.type);
  const derivedFrom = directiveArguments(node.directives, "derivedFrom", ["field"]).field as
    string | undefined;
  const textual = enumValues !== undefined || shape.type === "ID";
  const scalar = target?.id ?? (textual ? "String" : SCALARS.find((name) => name === shape.type));
  if (scalar === undefined) throw unsupported(`the type ${shape.type}`);
  if (target && shape.list && derivedFrom === undefined) throw unsupported("stored lists of entities");
  if (derivedFrom !== undefined && !shape.list) throw unsupported("@derivedFrom on a single entity");
  const description = node.description?.value;
  return { name: node.name.value, description, ...shape, scalar, enumValues, target, derivedFrom };
}

function shapeOf({ type: outer }: FieldDefinitionNode): Pick<Field, "type" | "list" | "required"> {
  const required = outer.kind === Kind.NON_NULL_TYPE;
  const inner = required ? outer.type : outer;
  if (inner.kind === Kind.NAMED_TYPE) return { type: inner.name.value, list: false, required };
  const item = inner.type;
  if (item.kind !== Kind.NON_NULL_TYPE || item.type.kind !== Kind.NAMED_TYPE) {
    throw unsupported("lists of lists, or of nullable values");
  }
  return { type: item.type.name.value, list: true, required };
}

/** The arguments of the one directive that may stand here. */
function directiveArguments(
  directives: readonly ConstDirectiveNode[] | undefined,
  expected: string,
  allowed: string[],
): Record<string, unknown> {
  const values: Record<string, unknown> = {};
  for (const directive of directives ?? []) {
    if (directive.name.value !== expected) throw unsupported(`@${directive.name.value}`);
    for (const { name, value } of directive.arguments ?? []) {
      if (!allowed.includes(name.value)) throw unsupported(`@${expected}(${name.value})`);
      values[name.value] = valueFromASTUntyped(value);
    }
  }
  return values;
}
