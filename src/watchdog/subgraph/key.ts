import { z } from "zod";
import { keyAddress } from "../wording";
import type { SubgraphClient } from "./client";
import { logNameSchema, revocationSchema, type LogName, type Revocation } from "./entities";
import { QUERIES } from "./queries";

/** All that the chain says of a key. */
export interface KeyReport {
  uses: { log: LogName; role: "owner" | "signer" | "former signer"; revoked: boolean }[];
  /** One that is not `binding` was made by someone who never appointed the key. */
  revocations: (Revocation & { binding: boolean })[];
}

/** The key id for an address, or for the 32-byte id of a key of any algorithm. */
export function parseKeyId(text: string): string | undefined {
  const digits = /^(?:0x)?([0-9a-f]{40}|[0-9a-f]{64})$/.exec(text.toLowerCase())?.[1];
  return digits && `0x${digits.padStart(64, "0")}`;
}

export async function lookUpKey(client: SubgraphClient, id: string, block: number): Promise<KeyReport> {
  const address = keyAddress(id);
  const appointment = z.object({ id: z.string(), log: logNameSchema });
  const [revocations, owned, appointments] = await Promise.all([
    client.all(revocationSchema, QUERIES.keyRevocations, { block, id }),
    address ? client.all(logNameSchema, QUERIES.keyLogs, { block, id: address }) : [],
    address ? client.all(appointment, QUERIES.keyAppointments, { block, id: address }) : [],
  ]);
  const signed = [...new Map(appointments.map(({ log }) => [log.id, log])).values()];
  const bySelf = revocations.some((revocation) => revocation.bySelf);
  const revokers = new Set(revocations.map(({ owner }) => owner));
  const employers = new Set(signed.map(({ owner }) => owner));
  return {
    uses: [
      ...owned.map((log) => ({ log, role: "owner" as const, revoked: bySelf })),
      ...signed.map((log) => ({
        log,
        role: log.signer === address ? ("signer" as const) : ("former signer" as const),
        revoked: bySelf || revokers.has(log.owner),
      })),
    ],
    revocations: revocations.map((item) => ({ ...item, binding: item.bySelf || employers.has(item.owner) })),
  };
}

export type KeyStanding = "revoked-by-self" | "revoked" | "revoked-by-some" | "standing" | "unknown";

/** A stranger can appoint a vendor's key and revoke it, so one revoked use does not make the key revoked. */
export function standingOf({ uses, revocations }: KeyReport): KeyStanding {
  if (revocations.some(({ bySelf }) => bySelf)) return "revoked-by-self";
  if (uses.length === 0) return revocations.length > 0 ? "revoked-by-some" : "unknown";
  if (uses.every(({ revoked }) => revoked)) return "revoked";
  return uses.some(({ revoked }) => revoked) ? "revoked-by-some" : "standing";
}
