import { concat, keccak256 } from "viem";
import type { Block } from "../../chain/rpc-values";
import type { ContractCall } from "../../chain/submitter";
import type { Hex } from "../../core/checkpoint";
import { RejectedError } from "../../core/errors";
import { httpError } from "../../io/http-api";
import { budgetRefusal, type Caller } from "../access/allowance";
import type { CallStatus } from "../client/protocol";
import type { Service } from "../service";
import { finalBlock } from "../store/settings";
import { checkAllowed } from "./allow-list";

/** Calls that one client may have waiting. Each may yet cost gas that its budget has not been charged. */
const MAX_WAITING = 64;

/** Queues a signed call that is allowed and would succeed. A call seen before is not sent again. */
export async function acceptCall(service: Service, client: Caller, call: ContractCall): Promise<CallStatus> {
  const { store, config, metrics } = service;
  checkAllowed(config.network, call);
  const id = keccak256(concat([call.to, call.data]));
  const earlier = await findCall(service, id);
  if (earlier && earlier.state !== "failed") return earlier;

  const { waiting } = await store.db
    .selectFrom("calls")
    .select(({ fn }) => fn.countAll<number>().as("waiting"))
    .where("transaction_id", "is", null)
    .where("failure", "is", null)
    .where("client", "=", client.name)
    .executeTakeFirstOrThrow();
  if (waiting >= MAX_WAITING) throw httpError(429, "RATE_LIMITED", `${waiting} calls are waiting already`);
  const gas = await simulateCall(service, call);
  const refusal = budgetRefusal(client, gas * (waiting + 1));
  if (refusal) throw refusal;

  const fresh = { client: client.name, accepted_at: config.now(), transaction_id: null, failure: null };
  await store.write((db) =>
    db
      .insertInto("calls")
      .values({ id, recipient: call.to, data: call.data, ...fresh })
      .onConflict((conflict) => (earlier ? conflict.column("id").doUpdateSet(fresh) : conflict.doNothing()))
      .execute(),
  );
  metrics.accepted.inc({ kind: "call" });
  service.wake();
  return { id, state: "queued" };
}

/** The gas that a call needs. Throws `RejectedError` if it would revert, or needs more than is allowed. */
export async function simulateCall(
  { node, config }: Service,
  call: ContractCall,
  head?: Block,
): Promise<number> {
  await node.simulate(call, head);
  const gas = await node.estimate(call);
  if (gas <= config.maxCallGas) return gas;
  throw new RejectedError(
    "CALL_NOT_ALLOWED",
    `the call needs ${gas} gas, and the limit is ${config.maxCallGas}`,
  );
}

export async function callStatus(service: Service, id: Hex): Promise<CallStatus> {
  const status = await findCall(service, id);
  if (!status) throw httpError(404, "UNKNOWN_CALL", "no such call is held here");
  return status;
}

async function findCall({ store, config }: Service, id: Hex): Promise<CallStatus | undefined> {
  const final = await finalBlock(store.db);
  const row = await store.db
    .selectFrom("calls")
    .leftJoin("transactions", "transactions.id", "transaction_id")
    .select(["failure", "state", "hash", "block_number", "gas_used"])
    .where("calls.id", "=", id)
    .executeTakeFirst();
  if (!row) return undefined;
  const { failure, state, hash, block_number: blockNumber, gas_used: gasUsed } = row;
  if (failure !== null) return { id, state: "failed", reason: failure };
  if (hash === null || blockNumber === null || gasUsed === null) return { id, state: "queued" };
  if (state !== "mined")
    return { id, state: "failed", reason: `transaction ${hash} was mined, and reverted` };
  const { chainId } = config.network;
  return { id, state, chainId, blockNumber, transaction: hash, gasUsed, final: blockNumber <= final };
}
