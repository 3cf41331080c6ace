import { z } from "zod";
import type { KeyClient } from "../../chain/keys";
import { addressSchema } from "../../chain/values";
import { withinTime } from "../../controller/deadline";
import type { GateHost } from "../../controller/gate";
import type { Hex } from "../../core/checkpoint";
import { RejectedError, TmlError, UnavailableError } from "../../core/errors";

/** Where oracle keys are revoked. */
export interface KeyRegistry {
  keys: Pick<KeyClient, "areRevoked">;
  /** Whose revocations count. */
  owner: Hex;
  /** How long "not revoked" holds. The registry is asked three times as often. Default 15 s. */
  maxAgeMs?: number;
}

export const KEY_REGISTRY = z.strictObject({
  keys: z.custom<KeyRegistry["keys"]>(
    (keys) => typeof (keys as KeyClient | undefined)?.areRevoked === "function",
    "expected a KeyClient",
  ),
  owner: addressSchema,
  maxAgeMs: z.int().min(300).max(3_600_000).default(15_000),
});

/** Asks the registry in the background, so that a request never waits for the chain. */
export class RevocationWatch {
  private readonly revoked = new Set<Hex>();
  /** When the question was put that got the latest answer. */
  private askedAt = -Infinity;
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly registry: Required<KeyRegistry>,
    private readonly ids: Hex[],
    private readonly now: () => number,
    private readonly alert: GateHost["alert"],
  ) {}

  start(): Promise<void> {
    this.timer = setInterval(() => void this.refresh(), this.registry.maxAgeMs / 3).unref();
    return this.refresh();
  }

  stop(): void {
    clearInterval(this.timer);
  }

  async refresh(): Promise<void> {
    const { keys, owner, maxAgeMs } = this.registry;
    const askedAt = this.now();
    try {
      const answers = await withinTime(
        keys.areRevoked(this.ids.map((keyId) => ({ owner, keyId }))),
        maxAgeMs,
      );
      for (const [at, id] of this.ids.entries()) {
        if (answers[at] === false || this.revoked.has(id)) continue;
        if (answers[at] !== true) throw new UnavailableError("BAD_REPLY", "the answer leaves out a key");
        this.revoked.add(id);
        this.alert("KTP_KEY_REVOKED", `the oracle key ${id} is revoked`);
      }
      this.askedAt = askedAt;
    } catch (error) {
      const cause = error instanceof TmlError ? error.code : "an unexpected error";
      this.alert("KTP_REGISTRY_UNAVAILABLE", `the key registry gave no answer (${cause})`);
    }
  }

  /** Why a key may not be relied on now, if it may not. A revocation is never forgotten. */
  objection(id: Hex): TmlError | undefined {
    if (this.revoked.has(id)) return new RejectedError("KEY_REVOKED", "the oracle's key is revoked");
    const age = this.now() - this.askedAt;
    if (age >= 0 && age <= this.registry.maxAgeMs) return undefined;
    return new UnavailableError("REVOCATION_UNKNOWN", "the key registry has not answered lately; try again");
  }
}
