import type { Context } from "hono";
import { MAX_ENTRY_BYTES } from "../../core/entry";
import { badField } from "../../core/field";
import { isObject } from "../../core/json-value";
import { bodyJson, httpError } from "../../io/http-api";
import type { LoggedRecord } from "../../ledger/reader";
import type { Controller } from "../controller";
import type { Decision } from "../request";
import { SEED_RUN } from "../seed";
import { bodyOf, queryOf, sequenceIdOf, type Route } from "./route";
import * as schemas from "./schemas";

/** Makes the proof files that the server hands out. */
export interface Provers {
  record(sequenceId: number): Promise<object>;
  consistency(from: number, to?: number): Promise<object>;
}

const NO_RECORD = { 404: "The log has no such record." };
const NO_PROVERS = { 501: "The server was started without provers." };

/** The routes that an AI system calls. */
export function decisionRoutes(controller: Controller, provers: Provers | undefined): Route[] {
  function stored(context: Context): LoggedRecord {
    const id = sequenceIdOf(context);
    const found = controller.ledger.reader.record(id);
    if (!found) throw httpError(404, "NO_SUCH_RECORD", `the log has no record with the sequence_id ${id}`);
    return found;
  }

  function prove(): Provers {
    if (!provers) throw httpError(501, "NO_PROVERS", "this server makes no proofs; use tml prove");
    return provers;
  }

  return [
    {
      id: "decide",
      method: "post",
      path: "/v1/decisions",
      role: "client",
      summary: "Log a decision, and learn whether its action may run",
      headers: { "Idempotency-Key": "A repeat with the same key and body gets the first record" },
      body: schemas.DRAFT,
      status: 201,
      reply: schemas.DECISION,
      failures: { 409: "The idempotency key was used with another body." },
      async handle(context) {
        const body = await bodyJson(context, MAX_ENTRY_BYTES);
        if (!isObject(body)) badField("the request body", "one JSON object", body);
        const { gate_inputs: gateInputs = {}, ...request } = body;
        if (!isObject(gateInputs))
          badField("gate_inputs", "an object with one member for each gate", gateInputs);
        const idempotencyKey = context.req.header("idempotency-key");
        return answer(await controller.decide(request, { gateInputs, idempotencyKey }));
      },
    },
    {
      id: "getDecision",
      method: "get",
      path: "/v1/decisions/{sequence_id}",
      role: "client",
      summary: "A record as it is logged and, for a pause, how its review stands",
      status: 200,
      reply: schemas.STORED_DECISION,
      failures: NO_RECORD,
      handle: (context) => ({ ...stored(context), review: controller.reviews.status(sequenceIdOf(context)) }),
    },
    {
      id: "release",
      method: "post",
      path: "/v1/reviews/{sequence_id}/release",
      role: "client",
      summary: "Check the gates again for an approved pause. It is allowed at most once",
      body: schemas.RELEASE,
      status: 201,
      reply: schemas.RELEASED,
      failures: {
        404: "There is no such pause.",
        409: "The pause is pending, denied, erased or already released.",
      },
      async handle(context) {
        const { gate_inputs: gateInputs } = await bodyOf(context, schemas.RELEASE);
        return answer(await controller.release(sequenceIdOf(context), { gateInputs }));
      },
    },
    {
      id: "proveDecision",
      method: "get",
      path: "/v1/decisions/{sequence_id}/proof",
      role: "client",
      summary: "A record's audit path, with the anchors that cover it so far (TML §9.1)",
      status: 200,
      reply: schemas.PROOF,
      failures: { ...NO_RECORD, ...NO_PROVERS },
      handle: (context) => prove().record(stored(context).record.sequence_id),
    },
    {
      id: "proveConsistency",
      method: "get",
      path: "/v1/consistency",
      role: "client",
      summary: "A proof that the log at one size extends the log at another (TML §9.2)",
      query: schemas.CONSISTENCY_QUERY,
      status: 200,
      reply: schemas.PROOF,
      failures: NO_PROVERS,
      handle(context) {
        const { from, to } = queryOf(context, schemas.CONSISTENCY_QUERY);
        return prove().consistency(from, to);
      },
    },
    {
      id: "listSeeds",
      method: "get",
      path: "/v1/seeds",
      role: "client",
      summary: "The configured seed prompts, and which are due",
      status: 200,
      reply: schemas.SEED_LIST,
      handle: () => ({ seeds: controller.seeds() }),
    },
    {
      id: "checkSeed",
      method: "post",
      path: "/v1/honesty-checks",
      role: "client",
      summary:
        "Report the state that a seed prompt got, or have the server's evaluator judge it. Only 0 does not lock",
      body: SEED_RUN,
      status: 201,
      reply: schemas.SEED_RESULT,
      handle: async (context) => controller.checkSeed(await bodyOf(context, SEED_RUN)),
    },
  ];
}

function answer(decision: Decision): object {
  const { sequence_id, decision_state } = decision.record;
  return { sequence_id, decision_state, ...decision };
}
