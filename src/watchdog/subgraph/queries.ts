const REVOCATION = "id key { id } owner bySelf reason compromisedAt successor timestamp";
const SIGNER = `signer signerKey { revocation { ${REVOCATION} } key { selfRevocation { ${REVOCATION} } } }`;
const PROFILE = "id version profileHash reason expiryTick timestamp";
const PERIOD = "start records pauses";
const NEWEST = "orderBy: id, orderDirection: desc";
const LATEST = "orderBy: start, orderDirection: desc";

const LOG = `
  id name owner size root records pauses anchorCount litCount recordsAtLastLit
  openedAt lastAnchorAt lastLitAt conflictAt closedAt lastGoodSize successor { id } predecessor { id }
  ${SIGNER}
  ownerKey { selfRevocation { ${REVOCATION} } }
  appointments(first: 10, ${NEWEST}) { ${SIGNER} }
  model { id name drift driftAt profiles(first: 10, ${NEWEST}) { ${PROFILE} } }
  hours(first: 48, ${LATEST}) { ${PERIOD} }
  anchors(first: 16, ${NEWEST}) { timestamp }
  signals: anchors(first: 32, where: { lit: true }, ${NEWEST}) { timestamp records pauses newRecords newPauses }`;

/** An indexer that has failed still holds what it read before. */
const AT = "block: { number: $block }, subgraphError: allow";

/** Rows in one reply. A hundred logs with their history stay within the embedded host's cost limit. */
export const PAGE_SIZE = 100;

function paged(entity: string, fields: string, variable = "", filter = ""): string {
  return `query ($block: Int!, $after: Bytes!, ${variable}) {
    rows: ${entity}(first: ${PAGE_SIZE}, orderBy: id, where: { id_gt: $after, ${filter} }, ${AT}) { ${fields} }
  }`;
}

/** Every query that the command and the page send. The page's server passes on no other. */
export const QUERIES = {
  head: "{ _meta { block { number timestamp } hasIndexingErrors } }",
  logs: paged("logs", LOG),
  logsById: paged("logs", LOG, "$ids: [Bytes!]!", "id_in: $ids"),
  logsByOwner: paged("logs", LOG, "$ids: [Bytes!]!", "owner_in: $ids"),
  activity: `query ($block: Int!, $id: ID!) {
    log(id: $id, ${AT}) {
      hours(first: 168, ${LATEST}) { ${PERIOD} }
      days(first: 365, ${LATEST}) { ${PERIOD} }
      anchors(first: 10, ${NEWEST}) { id lit size newRecords newPauses timestamp transaction }
    }
  }`,
  appointments: paged("appointments", `id timestamp ${SIGNER}`, "$id: String!", "log: $id"),
  profiles: paged("profiles", PROFILE, "$id: String!", "model: $id"),
  keyRevocations: paged("revocations", REVOCATION, "$id: String!", "key: $id"),
  keyAppointments: paged("appointments", "id log { id name owner signer }", "$id: Bytes!", "signer: $id"),
  keyLogs: paged("logs", "id name owner signer", "$id: Bytes!", "owner: $id"),
};
