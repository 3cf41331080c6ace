import { z } from "zod";

/** Counts and times are 64 bits wide on chain. Only a false claim passes 2^53, where rounding does no harm. */
const whole = z
  .string()
  .regex(/^\d{1,78}$/)
  .transform(Number);
const hex = z.string().regex(/^0x[0-9a-f]*$/);
const reference = z.object({ id: hex });

export const revocationSchema = z.object({
  id: hex,
  key: reference,
  owner: hex,
  bySelf: z.boolean(),
  reason: z.string().regex(/^[A-Z_]+$/),
  compromisedAt: whole.nullable(),
  successor: hex.nullable(),
  timestamp: whole,
});

const keySchema = z.object({ selfRevocation: revocationSchema.nullable() });
const signerSchema = z.object({
  signer: hex,
  signerKey: z.object({ revocation: revocationSchema.nullable(), key: keySchema }),
});
const periodSchema = z.object({ start: whole, records: whole, pauses: whole });

export const appointmentSchema = signerSchema.extend({ id: hex, timestamp: whole });
export const logNameSchema = z.object({ id: hex, name: z.string(), owner: hex, signer: hex });

export const profileSchema = z.object({
  id: hex,
  version: whole,
  profileHash: hex,
  reason: z.string(),
  expiryTick: whole,
  timestamp: whole,
});

export const logSchema = logNameSchema.extend({
  ...signerSchema.shape,
  size: whole,
  root: hex,
  records: whole,
  pauses: whole,
  anchorCount: whole,
  litCount: whole,
  recordsAtLastLit: whole,
  openedAt: whole,
  lastAnchorAt: whole.nullable(),
  lastLitAt: whole.nullable(),
  conflictAt: whole.nullable(),
  closedAt: whole.nullable(),
  lastGoodSize: whole.nullable(),
  successor: reference.nullable(),
  predecessor: reference.nullable(),
  ownerKey: keySchema,
  appointments: z.array(signerSchema),
  model: z
    .object({
      id: hex,
      name: z.string(),
      drift: z.enum(["NONE", "WARNING", "CRITICAL"]),
      driftAt: whole.nullable(),
      profiles: z.array(profileSchema),
    })
    .nullable(),
  hours: z.array(periodSchema),
  anchors: z.array(z.object({ timestamp: whole })),
  signals: z.array(
    z.object({ timestamp: whole, records: whole, pauses: whole, newRecords: whole, newPauses: whole }),
  ),
});

export const activitySchema = z.object({
  hours: z.array(periodSchema),
  days: z.array(periodSchema),
  anchors: z.array(
    z.object({
      id: hex,
      lit: z.boolean(),
      size: whole,
      newRecords: whole,
      newPauses: whole,
      timestamp: whole,
      transaction: hex,
    }),
  ),
});

/** A log with its recent history. Lists run from the newest, and times are Unix seconds. */
export type WatchedLog = z.infer<typeof logSchema>;
export type LogName = z.infer<typeof logNameSchema>;
export type Revocation = z.infer<typeof revocationSchema>;
export type Profile = z.infer<typeof profileSchema>;
export type Period = z.infer<typeof periodSchema>;
export type Activity = z.infer<typeof activitySchema>;

/** The revocations that bind a log's use of a signer: its owner's, and the key's own. */
export function signerRevocations({ signerKey }: z.infer<typeof signerSchema>): Revocation[] {
  return [signerKey.revocation, signerKey.key.selfRevocation].filter((revocation) => revocation !== null);
}

/** Each revocation that concerns a log, once. A stranger's revocation of its keys does not. */
export function logRevocations(log: WatchedLog, appointments = log.appointments): Revocation[] {
  const all = [log.ownerKey.selfRevocation ?? [], ...[log, ...appointments].map(signerRevocations)].flat();
  return [...new Map(all.map((revocation) => [revocation.id, revocation])).values()];
}
