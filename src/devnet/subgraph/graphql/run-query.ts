import {
  executeSync,
  getOperationAST,
  GraphQLError,
  Kind,
  OperationTypeNode,
  parse,
  validate,
  type ExecutionResult,
  type GraphQLSchema,
} from "graphql";
import { InputError } from "../../../core/errors";
import { unsupported } from "../model";
import type { QueryContext } from "./api-schema";
import { checkShape, LIMITS } from "./limits";

export interface QueryRequest {
  query: string;
  variables?: Record<string, unknown> | null;
  operationName?: string | null;
}

/** Answers a query. It never yields to the indexer, so the whole reply is of one state. */
export function runQuery(
  schema: GraphQLSchema,
  request: QueryRequest,
  context: QueryContext,
): ExecutionResult {
  try {
    return execute(schema, request, context);
  } catch (error) {
    if (error instanceof GraphQLError) return { errors: [error] };
    throw error;
  }
}

function execute(schema: GraphQLSchema, request: QueryRequest, context: QueryContext): ExecutionResult {
  const { query, variables: variableValues, operationName } = request;
  const document = parse(query, { maxTokens: LIMITS.tokens });
  checkShape(document);
  const operation = getOperationAST(document, operationName);
  if (operation && operation.operation !== OperationTypeNode.QUERY) {
    throw new GraphQLError(unsupported(`${operation.operation}s`).message);
  }
  const faults = validate(schema, document, undefined, { maxErrors: 10 });
  if (faults.length > 0) return { errors: faults };
  const { data, errors } = executeSync({
    schema,
    document,
    variableValues,
    operationName,
    contextValue: context,
  });
  const fault = errors?.find(({ originalError: cause }) => cause && !isRefusal(cause));
  if (fault) throw fault.originalError as Error;
  // graph-node never answers in part: one failed field fails the query.
  if (errors) return { errors: context.budget.overrun ? [context.budget.overrun] : errors.slice(0, 10) };
  if (!context.failed) return { data };
  const metaKeys = (operation?.selectionSet.selections ?? []).flatMap((node) =>
    node.kind === Kind.FIELD && node.name.value === "_meta" ? [(node.alias ?? node.name).value] : [],
  );
  const kept = Object.entries(data ?? {}).filter(([key]) => !context.denied || metaKeys.includes(key));
  return {
    errors: [new GraphQLError("indexing_error")],
    ...(kept.length > 0 && { data: Object.fromEntries(kept) }),
  };
}

/** Whether an error is about the query, and so fit for its sender to read. */
function isRefusal(error: Error): boolean {
  return error instanceof GraphQLError || error instanceof InputError;
}
