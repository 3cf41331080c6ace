import { chainLabel } from "../chain/network";
import type { Checkpoint, Hex } from "../core/checkpoint";
import { formatTimestamp } from "../core/timestamp";
import type { LedgerReader } from "../ledger/reader";
import { AnchorStore } from "./anchor-store";
import { currentLog, inheritedSize, readIdentity, type LogName } from "./identity";
import { Keyring } from "./keyring";
import { freshReader } from "./ledger-access";
import { readNetworks } from "./networks";
import { readOutbox } from "./outbox";
import { readStatusFile } from "./status-file";
import { TimestampStore } from "./timestamp-store";

/** How far one network has come. Each size counts entries from the start of the log. */
export interface NetworkStatus {
  chainId: number;
  /** Such as `local test chain 31337`. */
  label: string;
  acknowledgedSize: number;
  anchoredSize: number;
  finalSize: number;
  /** The transaction of the newest anchor. */
  transaction?: Hex;
  /** What failed when the lantern last ran. */
  problems: { code: string; message: string }[];
}

/** A ledger and its anchors, as stored. */
export interface LedgerStatus {
  modelId: string;
  size: number;
  /** The newest seal. */
  checkpoint?: Checkpoint;
  owner?: Hex;
  signer?: Hex;
  /** The log that it anchors to now. */
  log?: LogName;
  closedLogs: LogName[];
  /** The size that is anchored on at least one chain. */
  anchoredSize: number;
  networks: NetworkStatus[];
  /** The largest size with any Bitcoin timestamp, and the largest with a final one. */
  timestamps: { stampedSize: number; finalSize: number; testChain?: boolean };
  warnings: string[];
}

export interface StatusOptions {
  reader?: LedgerReader;
  /** As for `anchorLedger`. */
  overdueMs?: number;
  now?: () => number;
}

/**
 * What is sealed, anchored and timestamped. It reads only the ledger's folder, and takes no lock.
 *
 * @example
 * const { size, anchoredSize } = await ledgerStatus("ledger");
 */
export async function ledgerStatus(dir: string, options: StatusOptions = {}): Promise<LedgerStatus> {
  const reader = await freshReader(dir, options.reader);
  const identity = await readIdentity(dir);
  const log = identity && currentLog(identity);
  const networks = log ? await networkStatuses(dir, log.id) : [];
  const store = log && new TimestampStore(dir, log.id);
  const tip = (await store?.tip()) ?? { stampedSize: 0, finalSize: 0 };
  const inherited = identity ? inheritedSize(identity) : 0;
  const keys = new Keyring(dir);
  const { now = Date.now, overdueMs } = options;
  const waiting = (await readOutbox(dir)).map(({ kind }) => kind);
  const warnings = [
    networks.length === 0
      ? "the ledger has no network, so nothing is anchored; add one with tml init --network"
      : overdueTimestamp(reader, Math.max(inherited, tip.finalSize), now(), overdueMs),
    (await keys.address("next")) && "a rotation is unfinished; run tml key rotate again",
    waiting.length > 0 && `waiting for the ledger's writer: ${waiting.join(", ")}`,
  ];
  return {
    modelId: reader.settings.modelId,
    size: reader.size,
    checkpoint: reader.latestCheckpoint(),
    owner: identity?.owner,
    signer: await keys.address("signer"),
    log,
    closedLogs: identity?.logs.slice(0, -1) ?? [],
    anchoredSize: Math.max(inherited, ...networks.map(({ anchoredSize }) => anchoredSize)),
    networks,
    timestamps: { ...tip, testChain: (await store?.get(tip.finalSize))?.block?.testChain },
    warnings: warnings.filter((warning) => typeof warning === "string"),
  };
}

async function networkStatuses(dir: string, logId: Hex): Promise<NetworkStatus[]> {
  const file = await readStatusFile(dir);
  const known = file?.logId === logId ? file.networks : [];
  const statuses = (await readNetworks(dir)).map(async (network) => {
    const { chainId } = network;
    const { latest, final } = await new AnchorStore(dir, logId, chainId).tip();
    const { acknowledgedSize = 0, problems = [] } = known.find((item) => item.chainId === chainId) ?? {};
    const anchoredSize = latest?.size ?? 0;
    return {
      chainId,
      label: chainLabel(network),
      acknowledgedSize: Math.max(acknowledgedSize, anchoredSize),
      anchoredSize,
      finalSize: final?.size ?? 0,
      transaction: latest?.transaction,
      problems,
    };
  });
  return Promise.all(statuses);
}

/** A warning, if the oldest batch without a final timestamp was sealed too long ago. */
export function overdueTimestamp(
  reader: LedgerReader,
  stampedSize: number,
  now: number,
  overdueMs = 24 * 3_600_000,
): string | undefined {
  const oldest = reader.checkpointCovering(stampedSize);
  if (!oldest || now - oldest.sealedAt <= overdueMs) return undefined;
  return (
    `batch ${oldest.batch} was sealed at ${formatTimestamp(oldest.sealedAt)}, and its Bitcoin timestamp is ` +
    "still pending; check the relayer's calendars, and the network file's Bitcoin source"
  );
}
