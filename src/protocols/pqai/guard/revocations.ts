import { publicKeyId } from "../../../chain/ids";
import { KeyClient } from "../../../chain/keys";
import { withinTime } from "../../../controller/deadline";
import { fromHex } from "../../../core/bytes";
import type { Hex } from "../../../core/checkpoint";
import { messageOf } from "../../../core/errors";
import { keyId } from "../artefacts/key";
import { trustedKeys, type Trust } from "../artefacts/trust";
import { PqaiError } from "../errors";
import type { Signals } from "./monitor";
import type { GuardSettings } from "./options";
import type { Registry } from "./registry";

/** A registry that hangs holds an inspection up by no more than this. */
const TIMEOUT_MS = 10_000;

/**
 * The keys that a registry's owner has revoked. They sign nothing new; what the log holds of theirs stands.
 * While a registry is away its last answer holds, so that an outage can neither lock a model nor keep it locked.
 */
export class Revocations {
  /** The configured trust, less the revoked keys. */
  trust: Trust;
  readonly #revoked = new Set<string>();
  /** Hashing a key takes long enough to be worth doing once. */
  readonly #registryIds = new Map<string, Hex>();

  constructor(
    private readonly settings: Pick<GuardSettings, "trust" | "registries" | "ledgerKey">,
    private readonly mayContact: () => boolean,
    private readonly alert: Signals["alert"],
  ) {
    this.trust = settings.trust;
  }

  /** Asks about every trusted key and about `signers`. It throws if one of those, or the ledger key, is revoked. */
  async check(signers: readonly string[] = []): Promise<void> {
    const { trust, registries, ledgerKey } = this.settings;
    if (this.mayContact()) {
      const keys = [...trustedKeys(trust), ...signers];
      await Promise.all(registries.map((registry) => this.ask(registry, keys)));
    }
    const revoked = [ledgerKey.publicKey, ...signers].find((key) => this.#revoked.has(key));
    if (revoked === undefined) return;
    const whose = revoked === ledgerKey.publicKey ? "the ledger key" : "the key";
    throw new PqaiError("E_PROFILE_INVALID", `${whose} ${keyId(revoked)} is revoked`);
  }

  private async ask({ connection, owner }: Registry, keys: string[]): Promise<void> {
    const questions = keys.map((key) => ({ owner, keyId: this.registryIdOf(key) }));
    try {
      const answers = await withinTime(new KeyClient(connection).areRevoked(questions), TIMEOUT_MS);
      for (const [at, key] of keys.entries()) if (answers[at] && !this.#revoked.has(key)) this.revoke(key);
    } catch (error) {
      const { chainId } = connection.network;
      this.alert("PQAI_REVOCATION_UNKNOWN", `the key registry on chain ${chainId}: ${messageOf(error)}`);
    }
  }

  private revoke(revoked: string): void {
    this.#revoked.add(revoked);
    const stands = (key: string): boolean => key !== revoked;
    const { tick, attestation, ledger, governance, subjects = {} } = this.trust;
    this.trust = {
      tick: tick.filter(stands),
      attestation: attestation.filter(stands),
      ledger: ledger.filter(stands),
      governance: governance.filter(stands),
      subjects: Object.fromEntries(Object.entries(subjects).filter(([, key]) => stands(key))),
    };
    this.alert("PQAI_KEY_REVOKED", `the key ${keyId(revoked)} is revoked, and no longer trusted`);
  }

  private registryIdOf(key: string): Hex {
    const id = this.#registryIds.get(key) ?? publicKeyId("ML-DSA-65", fromHex(key));
    this.#registryIds.set(key, id);
    return id;
  }
}
