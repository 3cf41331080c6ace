import { MAX_ENTRY_BYTES } from "../../core/entry";
import { bodyJson } from "../../io/http-api";
import type { Controller } from "../controller";
import { RESOLUTION, REVIEW_QUERY, UNLOCK } from "../review";
import { bodyOf, queryOf, sequenceIdOf, type Route } from "./route";
import * as schemas from "./schemas";

const NO_PAUSE = { 404: "There is no such pause." };

/** The routes of those who oversee the AI system. The server holds the writer's lock, so it writes for them. */
export function oversightRoutes(controller: Controller): Route[] {
  const { ledger, reviews } = controller;
  return [
    {
      id: "listReviews",
      method: "get",
      path: "/v1/reviews",
      role: "operator",
      summary: "The pauses that await review, oldest first",
      query: REVIEW_QUERY,
      status: 200,
      reply: schemas.REVIEW_PAGE,
      handle: (context) => reviews.list(queryOf(context, REVIEW_QUERY)),
    },
    {
      id: "getReview",
      method: "get",
      path: "/v1/reviews/{sequence_id}",
      role: "operator",
      summary: "A pause with its decrypted context, and what became of it",
      status: 200,
      reply: schemas.REVIEW,
      failures: NO_PAUSE,
      handle: (context) => reviews.get(sequenceIdOf(context)),
    },
    {
      id: "resolveReview",
      method: "post",
      path: "/v1/reviews/{sequence_id}/resolution",
      role: "operator",
      summary: "Approve or deny a pause",
      body: RESOLUTION,
      status: 201,
      reply: schemas.REVIEW,
      failures: { ...NO_PAUSE, 409: "The pause is already resolved, or is erased and cannot be approved." },
      handle: async (context) => controller.resolve(sequenceIdOf(context), await bodyOf(context, RESOLUTION)),
    },
    {
      id: "unlock",
      method: "post",
      path: "/v1/unlock",
      role: "operator",
      summary: "Lift the lock that a failed honesty check set",
      body: UNLOCK,
      status: 201,
      reply: schemas.LOGGED,
      failures: { 409: "Nothing is locked." },
      handle: async (context) => controller.unlock(await bodyOf(context, UNLOCK)),
    },
    {
      id: "commandGate",
      method: "post",
      path: "/v1/gates/{name}",
      role: "operator",
      summary: "Pass a command to a gate, which defines the body and the result",
      body: schemas.ANY_OBJECT,
      status: 200,
      reply: schemas.GATE_RESULT,
      failures: { 404: "No gate of that name takes commands.", 409: "The gate refused the command." },
      async handle(context) {
        const input = await bodyJson(context, MAX_ENTRY_BYTES);
        return { result: await controller.command(context.req.param("name") ?? "", input) };
      },
    },
    {
      id: "seal",
      method: "post",
      path: "/v1/seal",
      role: "operator",
      summary: "Seal the open batch, if any",
      status: 200,
      reply: schemas.SEALED,
      handle: async () => ({ checkpoint: (await ledger.seal()) ?? null }),
    },
    {
      id: "erase",
      method: "post",
      path: "/v1/erasures",
      role: "operator",
      summary: "Destroy the privacy keys of a session, a day or a subject, and log the proof",
      body: schemas.ERASE,
      status: 201,
      reply: schemas.ERASED,
      failures: { 409: "The key store kept a key that it was told to destroy." },
      async handle(context) {
        const owner = await bodyOf(context, schemas.ERASE);
        const { keyIds, ...erasure } = await ledger.erase(
          "session_id" in owner ? { session: owner.session_id } : owner,
        );
        return { ...erasure, key_ids: keyIds };
      },
    },
  ];
}
