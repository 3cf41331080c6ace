import { rename } from "node:fs/promises";
import { dirname, join } from "node:path";
import { z } from "zod";
import type { LogState } from "../chain/anchor";
import type { Connection } from "../chain/connection";
import type { RevocationReason } from "../chain/enums";
import { addressKeyId } from "../chain/ids";
import { readKeyAddress } from "../chain/key-file";
import { KeyClient, revokeKey } from "../chain/keys";
import { KEY_ROTATION, keyRotationSchema, signRotation, type KeyRotation } from "../chain/rotation";
import { sameHex } from "../chain/values";
import type { Write } from "../chain/write";
import type { Hex } from "../core/checkpoint";
import { InputError, UnavailableError } from "../core/errors";
import { formatTimestamp, parseTimestamp } from "../core/timestamp";
import { tryFileLock } from "../io/file-lock";
import { fileError } from "../io/read-file";
import { readStored, removeDurably, writeStored } from "../io/stored";
import { syncFolder } from "../io/write-file";
import type { Identity } from "./identity";
import { copyKey, installKey, storageOf, type KeySource } from "./key-source";
import type { Keyring } from "./keyring";
import { post } from "./outbox";
import type { OwnerOptions } from "./owner";
import { revocationDetails, signerAddress } from "./revoke";

export interface RotateOptions extends OwnerOptions {
  /** Why the old key is revoked. Default `superseded`. With `lost`, the old key is not asked to sign. */
  reason?: RevocationReason;
  /** When the old key is thought to have been compromised, in milliseconds. It is a claim, and voids nothing. */
  compromisedAt?: number;
  /** Default: a new key, kept as the old one was. */
  newKey?: KeySource;
}

const journalSchema = z.object({ entry: keyRotationSchema });

function journalPath(dir: string): string {
  return join(dir, "keys", "rotation.json");
}

/** Runs one change of a ledger's key or log at a time. A revocation takes no lock, so that nothing delays it. */
export async function exclusively<T>(dir: string, work: () => Promise<T>): Promise<T> {
  const lock = tryFileLock(join(dir, "anchors", "change.lock"));
  if (!lock) throw new UnavailableError("CHANGE_RUNNING", `${dir}: another rotation or closing is running`);
  return work().finally(() => lock.release());
}

/**
 * A change of signing key. The new key and the signed entry are on disk before any chain hears of them, and
 * every later step can be repeated, so a rotation that was cut short anywhere can be finished.
 */
export class Rotation {
  private constructor(
    private readonly keys: Keyring,
    private readonly owner: Hex,
    readonly entry: KeyRotation,
  ) {}

  static async unfinished(keys: Keyring, { owner }: Identity): Promise<Rotation | undefined> {
    const journal = await readStored(journalPath(keys.dir), journalSchema);
    return journal && new Rotation(keys, owner, journal.entry);
  }

  /** Takes up the rotation that is unfinished, or else starts one for the log `logId`. */
  static async begin(
    keys: Keyring,
    identity: Identity,
    logId: Hex,
    options: RotateOptions,
  ): Promise<Rotation> {
    const { compromisedAt, reason } = revocationDetails(options, "superseded");
    await refuseUnfit(keys, identity, options.newKey);
    const unfinished = await Rotation.unfinished(keys, identity);
    if (unfinished) {
      const { new_key, reason: first } = unfinished.entry;
      const message = `finishing the rotation to ${new_key} (${first}) that was begun earlier`;
      options.onNotice?.({ level: "info", code: "RESUMED", message });
      return unfinished;
    }
    const oldAddress = await signerAddress(keys, identity, options);
    const oldKey = reason === "lost" ? undefined : await keys.unlock("signer");
    if (!(await keys.address("next"))) {
      const { keyFile, token } = options.newKey ?? {};
      const source =
        keyFile === undefined && !token ? await storageOf(keys.path("signer")) : { keyFile, token };
      await installKey(keys.path("next"), source, keys.options);
    }
    const newKey = await keys.unlock("next");
    if (!newKey) throw new InputError("NO_SIGNER", `${keys.path("next")}: the new key has vanished`);
    const statement = {
      log_id: logId,
      old_key: oldAddress,
      new_key: newKey.address,
      reason,
      rotated_at: formatTimestamp(Date.now()),
      ...(compromisedAt !== undefined && { compromised_at: formatTimestamp(compromisedAt) }),
    };
    const entry = await signRotation(statement, newKey, oldKey);
    await writeStored(journalPath(keys.dir), { entry });
    return new Rotation(keys, identity.owner, entry);
  }

  isRevoked(connection: Connection, key: Hex): Promise<boolean> {
    return new KeyClient(connection).isRevoked({ owner: this.owner, keyId: addressKeyId(key) });
  }

  /** The writes that revoke the old key, and whichever other key `log` names, as after a reorganisation. */
  async revocations(connection: Connection, log: LogState | undefined): Promise<Write[]> {
    const { old_key, new_key, reason, compromised_at } = this.entry;
    const details = {
      reason,
      compromisedAt: parseTimestamp(compromised_at),
      successor: addressKeyId(new_key),
    };
    const writes: Write[] = [];
    for (const key of new Set([old_key, log?.signer ?? old_key])) {
      if (key === new_key || key === this.owner || (await this.isRevoked(connection, key))) continue;
      writes.push(revokeKey(addressKeyId(key), details));
    }
    return writes;
  }

  /** Hands the entry to the ledger's writer. */
  post(): Promise<void> {
    return post(this.keys.dir, KEY_ROTATION, this.entry.new_key, this.entry);
  }

  /** Retires the old key's file, and puts the new one in its place. */
  async finish(): Promise<void> {
    const { keys } = this;
    const [next, signer] = [keys.path("next"), keys.path("signer")];
    if (await keys.address("next")) {
      const old = await keys.address("signer");
      if (old) await copyKey(signer, keys.retiredPath(old), false);
      await rename(next, signer)
        .then(() => syncFolder(dirname(signer)))
        .catch((cause: unknown) => {
          throw fileError(signer, cause);
        });
    }
    await removeDurably(journalPath(keys.dir));
  }
}

async function refuseUnfit(keys: Keyring, { owner }: Identity, { keyFile }: KeySource = {}): Promise<void> {
  if (keyFile === undefined) return;
  const [given, next] = [await readKeyAddress(keyFile), await keys.address("next")];
  if (next && next !== given) {
    throw new InputError("ROTATION_UNFINISHED", `a rotation to ${next} is unfinished; finish that one first`);
  }
  if (sameHex(given, owner) || (!next && (await keys.roleOf(given)))) {
    throw new InputError(
      "BAD_KEY",
      `${keyFile}: the ledger has used the key ${given} already; give a new one`,
    );
  }
}
