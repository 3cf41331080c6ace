import { join } from "node:path";
import { AnchorClient } from "../chain/anchor";
import { addressKeyId, addressOfKeyId } from "../chain/ids";
import { readKeyAddress } from "../chain/key-file";
import { KeyClient, type Revocation } from "../chain/keys";
import { chainLabel, type Network } from "../chain/network";
import { openConnection } from "../chain/network-file";
import type { Hex } from "../core/checkpoint";
import { UnavailableError } from "../core/errors";
import { namesIn } from "../io/stored";
import { currentLog, requireIdentity } from "./identity";
import { storageOf } from "./key-source";
import { Keyring } from "./keyring";
import { readNetworks } from "./networks";

/** What one chain says of a key. */
export interface KeyStanding {
  chainId: number;
  label: string;
  /** `unchecked` if the chain could not be asked; `reason` then says why. */
  standing: "valid" | "revoked" | "unchecked";
  reason?: string;
  revocations: Revocation[];
  /** Whether the ledger's log has it as its signer. */
  appointed?: boolean;
}

export interface KeyStatus {
  keyId: Hex;
  address?: Hex;
  role?: "owner" | "signer" | "next" | "retired";
  /** `plain`, `encrypted` or `pkcs11`. Absent if the ledger's folder does not hold the key. */
  storage?: string;
  chains: KeyStanding[];
}

/**
 * The ledger's keys, and what each of its chains says of them now. With `keyId`, that key of its owner alone.
 *
 * @example
 * const signer = (await keyStatus("ledger")).find(({ role }) => role === "signer");
 */
export async function keyStatus(
  dir: string,
  options: { keyId?: Hex; signal?: AbortSignal } = {},
): Promise<KeyStatus[]> {
  const [identity, networks] = [await requireIdentity(dir), await readNetworks(dir)];
  const scope = { owner: identity.owner, logId: currentLog(identity).id, signal: options.signal };
  if (options.keyId !== undefined) return [await statusOfKey(networks, options.keyId, scope)];
  const keys = new Keyring(dir);
  const retired = join(dir, "keys", "retired");
  const files = [
    ...(["owner", "signer", "next"] as const).map((role) => ({ role, path: keys.path(role) })),
    ...(await namesIn(retired, /\.json$/)).map((name) => ({
      role: "retired" as const,
      path: join(retired, name),
    })),
  ];
  const statuses = files.map(async ({ role, path }): Promise<KeyStatus[]> => {
    const held = await (role === "retired" ? readKeyAddress(path) : keys.address(role));
    const address = role === "owner" ? identity.owner : held;
    if (!address) return [];
    const storage = held && (await storageOf(path)).storage;
    return [{ role, storage, ...(await statusOfKey(networks, addressKeyId(address), scope)) }];
  });
  return (await Promise.all(statuses)).flat();
}

/** What each network says of one key in `owner`'s scope. It needs no ledger. */
export async function statusOfKey(
  networks: readonly Network[],
  keyId: Hex,
  { owner, logId, signal }: { owner: Hex; logId?: Hex; signal?: AbortSignal },
): Promise<KeyStatus> {
  const address = addressOfKeyId(keyId);
  const chains = networks.map(async (network): Promise<KeyStanding> => {
    const place = { chainId: network.chainId, label: chainLabel(network) };
    try {
      const connection = await openConnection(network, { signal });
      const revocations = await new KeyClient(connection).revocations({ owner, keyId });
      const log = logId && (await new AnchorClient(connection).log(logId));
      const appointed = log && !log.closed && log.signer === address;
      return { ...place, standing: revocations.length > 0 ? "revoked" : "valid", revocations, appointed };
    } catch (error) {
      if (!(error instanceof UnavailableError)) throw error;
      return { ...place, standing: "unchecked", reason: error.message, revocations: [] };
    }
  });
  return { keyId, address, chains: await Promise.all(chains) };
}
