import { hasKeys } from "../access/clients";
import * as wire from "../client/protocol";
import { acceptCall, callStatus } from "../intake/calls";
import { acceptCheckpoint } from "../intake/checkpoints";
import { LogBook, statusOf } from "../intake/logs";
import { acceptRoots } from "../intake/roots";
import { PoolProver } from "../pools";
import type { Service } from "../service";
import { listAnchors, listConflicts, listTimestamps } from "./lists";
import { route, type Route } from "./route";

export function routesOf(service: Service): Route[] {
  const { network, account, roundMs, stampRoundMs } = service.config;
  const logs = new LogBook(service);
  const pools = new PoolProver(service);
  return [
    route({
      name: "info",
      path: "/v1/info",
      summary: "The chain and contracts that this relayer serves",
      open: true,
      reply: wire.relayerInfo,
      handle: async () => ({
        protocol: 1 as const,
        chainId: network.chainId,
        contracts: network.contracts,
        account: account.address,
        roundMs,
        stampRoundMs,
        calendars: network.calendars?.urls.length ?? 0,
        keyRequired: await hasKeys(service.store.db),
      }),
    }),
    route({
      name: "submitCheckpoint",
      path: "/v1/checkpoints",
      summary: "Queue a signed checkpoint durably",
      body: wire.checkpointRequest,
      reply: wire.checkpointReceipt,
      refusals: {
        404: ["UNKNOWN_LOG"],
        409: ["PROVE_FROM", "FORK", "STALE", "BAD_CHECKPOINT", "WRONG_SIGNER", "KEY_REVOKED", "LOG_CLOSED"],
        429: ["GAS_BUDGET"],
      },
      handle: ({ client, body }) => acceptCheckpoint(service, logs, client, body),
    }),
    route({
      name: "log",
      path: "/v1/logs/:logId",
      summary: "A log's head on chain and its latest accepted checkpoint",
      parameters: ["logId"],
      reply: wire.logStatus,
      refusals: { 404: ["UNKNOWN_LOG"] },
      handle: async ({ logId }) => statusOf(await logs.find(logId)),
    }),
    route({
      name: "anchors",
      path: "/v1/logs/:logId/anchors",
      summary: "A log's anchors as the chain now has them, smallest first",
      parameters: ["logId", "after"],
      reply: wire.anchorPage,
      handle: ({ logId, after }) => listAnchors(service, logId, after),
    }),
    route({
      name: "timestamps",
      path: "/v1/logs/:logId/timestamps",
      summary: "A log's OpenTimestamps proofs, smallest first",
      parameters: ["logId", "after"],
      reply: wire.timestampPage,
      handle: ({ logId, after }) => listTimestamps(service, logId, after),
    }),
    route({
      name: "submitCall",
      path: "/v1/calls",
      summary: "Queue a signed call to one of the network's contracts",
      body: wire.callRequest,
      reply: wire.callStatus,
      refusals: { 409: ["CALL_NOT_ALLOWED", "CALL_REVERTED"], 429: ["GAS_BUDGET"] },
      handle: ({ client, body }) => acceptCall(service, client, body),
    }),
    route({
      name: "call",
      path: "/v1/calls/:id",
      summary: "How far a signed call has come",
      parameters: ["id"],
      reply: wire.callStatus,
      refusals: { 404: ["UNKNOWN_CALL"] },
      handle: ({ id }) => callStatus(service, id),
    }),
    route({
      name: "submitRoots",
      path: "/v1/roots",
      summary: "Queue bare roots durably for the next pool",
      body: wire.rootsRequest,
      reply: wire.rootsReceipt,
      refusals: { 429: ["GAS_BUDGET"] },
      handle: async ({ client, body }) => ({ added: await acceptRoots(service, client, body.roots) }),
    }),
    route({
      name: "root",
      path: "/v1/roots/:root",
      summary: "A pooled root's proof so far",
      parameters: ["root"],
      reply: wire.rootStatus,
      refusals: { 404: ["UNKNOWN_ROOT"] },
      handle: ({ root }) => pools.status(root),
    }),
    route({
      name: "conflicts",
      path: "/v1/conflicts",
      summary: "Pairs of signed checkpoints that cannot both be true",
      open: true,
      parameters: ["after"],
      reply: wire.conflictPage,
      handle: ({ after }) => listConflicts(service, undefined, after),
    }),
    route({
      name: "logConflicts",
      path: "/v1/logs/:logId/conflicts",
      summary: "The same for one log",
      open: true,
      parameters: ["logId", "after"],
      reply: wire.conflictPage,
      handle: ({ logId, after }) => listConflicts(service, logId, after),
    }),
  ];
}
