import { AnchorClient } from "../chain/anchor";
import { checkpointSigner, signCheckpoint } from "../chain/checkpoints";
import { chainLabel } from "../chain/network";
import type { Signer } from "../chain/signer";
import { sameHex } from "../chain/values";
import { fromHex } from "../core/bytes";
import type { Checkpoint, Hex } from "../core/checkpoint";
import { messageOf, UnavailableError } from "../core/errors";
import type { LogStatus, RelayerInfo } from "../relayer/client/protocol";
import { forkError, holds } from "./history";
import { currentLog } from "./identity";
import { relayerInfo, type Lane } from "./lane";
import { openingWrites } from "./opening";
import { carryOut, ownerAccount } from "./owner";
import { codeOf } from "./problem";
import { requireStanding } from "./standing";

/** Refusals that a relayer also gives when it has not yet seen a rotation, or has lost its chain. */
const STANDING_CODES = new Set(["KEY_REVOKED", "WRONG_SIGNER", "LOG_CLOSED"]);

/**
 * Hands the ledger's newest checkpoint to one relayer. The log itself is the queue of TML §11.2: each
 * checkpoint covers all batches before it, so sending the newest sends them all, in order.
 */
export class CheckpointSender {
  info?: RelayerInfo;
  #urgentThrough = 0;
  readonly #logId: Hex;

  constructor(
    private readonly lane: Lane,
    public acknowledgedSize = 0,
  ) {
    this.#logId = currentLog(lane.identity).id;
  }

  /** Compares all that the relayer knows of the log with the ledger. Nothing is signed before this. */
  async compare(): Promise<LogStatus> {
    const { relayer, network, reader, guard, keys } = this.lane;
    this.info ??= await relayerInfo(relayer, network);
    const status = await this.#status();
    const { head, latest } = status;
    await reader.refresh();
    if (status.standing !== "open") await this.#confirm(`calls the log ${status.standing}`);
    if (latest && !holds(reader, latest)) {
      const signer = await checkpointSigner(network, { ...latest, logId: this.#logId });
      if (!signer || !(await keys.roleOf(signer))) return this.#confirm("shows a checkpoint of another key");
      await guard.noteForeign(latest, signer);
      throw forkError(reader, latest, "the relayer holds a checkpoint, signed by this ledger's key, with");
    }
    if (head && !holds(reader, head)) await this.#confirm("shows an anchor that is not in the ledger");
    return status;
  }

  async send(status: LogStatus): Promise<void> {
    const { reader, guard, network } = this.lane;
    const checkpoint = reader.latestCheckpoint();
    const signer = await this.#signer(status.signer);
    // One that another sender has anchored goes to this relayer once, to be timestamped.
    if (checkpoint && checkpoint.size > Math.min(status.head?.size ?? 0, this.acknowledgedSize)) {
      await guard.admit(checkpoint, signer.address);
      await this.#submit(checkpoint, signer, status).catch((error: unknown) => {
        if (STANDING_CODES.has(codeOf(error))) return this.#confirm(`refuses with ${codeOf(error)}`);
        throw error;
      });
      if (checkpoint.size > this.acknowledgedSize) {
        const message = `${chainLabel(network)}: the relayer has batch ${checkpoint.batch} (size ${checkpoint.size})`;
        this.lane.notify({ level: "info", code: "ACKNOWLEDGED", message });
      }
    }
    this.acknowledgedSize = checkpoint?.size ?? 0;
  }

  async #submit(checkpoint: Checkpoint, signer: Signer, { head, latest }: LogStatus): Promise<void> {
    const { reader, network, relayer, notify } = this.lane;
    const urgent = reader.hasUrgentPast(Math.max(head?.size ?? 0, this.#urgentThrough));
    const signed = await signCheckpoint(network, signer, { ...checkpoint, logId: this.#logId });
    const prove = (from: number): Uint8Array[] => reader.consistency(from, checkpoint.size).map(fromHex);
    const from = Math.max(head?.size ?? 0, latest?.size ?? 0);
    const receipt = await relayer.submitCheckpoint(signed, prove, { urgent, from });
    if (!urgent) return;
    if (receipt.urgent || receipt.state === "anchored") this.#urgentThrough = checkpoint.size;
    else {
      const message = `${chainLabel(network)}: an urgent pause waits for the next round, past the relayer's limit`;
      notify({ level: "warning", code: "URGENT_LIMIT", message });
    }
  }

  /** Opens the log first if `initLedger` could not, or if a reorganisation took the opening back. */
  async #status(): Promise<LogStatus> {
    const { relayer, network, identity, keys, signal, notify } = this.lane;
    const look = (): Promise<LogStatus | undefined> =>
      relayer.log(this.#logId).catch((error: unknown) => {
        if (codeOf(error) === "UNKNOWN_LOG") return undefined;
        throw error;
      });
    const known = await look();
    if (known) return known;
    const owner = ownerAccount(identity.owner, keys, {});
    const outcome = await carryOut(
      [network],
      owner,
      (connection) => openingWrites(connection, identity, keys),
      {
        signal,
        onNotice: notify,
      },
    );
    const opened = await look();
    if (opened) return opened;
    const cause = outcome.failures[0] ? ` (${messageOf(outcome.failures[0].error)})` : "";
    throw new UnavailableError("UNKNOWN_LOG", `the log is not open${cause}; run tml init again`);
  }

  /** During a rotation, each chain gets the key that it has appointed so far. */
  async #signer(appointed: Hex): Promise<Signer> {
    const { keys } = this.lane;
    for (const role of ["next", "signer"] as const) {
      if (!sameHex((await keys.address(role)) ?? "", appointed)) continue;
      const signer = await keys.unlock(role);
      if (signer && sameHex(signer.address, appointed)) return signer;
    }
    return this.#confirm(`expects the signer ${appointed}`);
  }

  /** A relayer's bad news ends the lantern only if the chain bears it out. */
  async #confirm(claim: string): Promise<never> {
    const state = await new AnchorClient(this.lane.connection).log(this.#logId).catch((error: unknown) => {
      if (error instanceof UnavailableError) return undefined;
      throw error;
    });
    if (state) await requireStanding(this.lane, state);
    throw new UnavailableError("UNCONFIRMED", `the relayer ${claim}, which the chain does not confirm`);
  }
}
