import { FundedAccount } from "../../src/chain/account";
import { openLog } from "../../src/chain/anchor";
import { anchorsIn, rejectionsIn } from "../../src/chain/anchor-events";
import { anchorCheckpointsCall, signCheckpoint } from "../../src/chain/checkpoints";
import { Connection } from "../../src/chain/connection";
import { contractAddresses, deployContracts } from "../../src/chain/deploy";
import { logId } from "../../src/chain/ids";
import { parseNetwork } from "../../src/chain/network";
import { sendWrite } from "../../src/chain/send";
import { randomSigner, type Signer } from "../../src/chain/signer";
import type { Write } from "../../src/chain/write";
import { toHex } from "../../src/core/bytes";
import type { Checkpoint, Hex } from "../../src/core/checkpoint";
import { startAnvil, type AnvilOptions } from "../../src/devnet/anvil";

export type TestChain = Awaited<ReturnType<typeof startChain>>;

/** A local chain with the contracts on it. `payer` sends from `anvil.funded`, so give a relayer `newAccount()`. */
export async function startChain(options?: AnvilOptions) {
  const anvil = await startAnvil(options);
  const settings = { chainId: anvil.chainId, rpcUrl: anvil.url, finality: { depth: 0 } };
  const bare = new Connection(parseNetwork({ ...settings, contracts: contractAddresses() }));
  const { network } = await deployContracts(bare, new FundedAccount(bare, anvil.funded)).catch(
    async (error) => {
      await anvil.close();
      throw error;
    },
  );
  const connection = new Connection(network);
  const payer = new FundedAccount(connection, anvil.funded);

  /** Makes a write as `signer`, who needs no ether. */
  const send = (signer: Signer, write: Write) => sendWrite(connection, write, { signer, submitter: payer });

  return {
    anvil,
    network,
    connection,
    payer,
    send,
    close: () => anvil.close(),

    /** A new key with ether. */
    async newAccount() {
      const signer = randomSigner();
      await anvil.fund(signer.address);
      return signer;
    },

    /** Opens a log, by default with a new owner and a new signer. */
    async openLog({ name = "test", owner = randomSigner(), signer = randomSigner() } = {}) {
      await send(owner, openLog({ name, signer: signer.address }));
      return { id: logId(owner.address, name), owner, signer };
    },

    /** Anchors a checkpoint with no relayer, and throws if the contract rejects it. */
    async anchor(log: { id: Hex; signer: Signer }, next: Checkpoint, from = 0, proof: Uint8Array[] = []) {
      const checkpoint = await signCheckpoint(network, log.signer, { ...next, logId: log.id });
      const { logs } = await payer.submit(
        anchorCheckpointsCall(network, [{ checkpoint, from, proof: proof.map(toHex) }]),
      );
      const [anchor] = anchorsIn(network, logs);
      if (!anchor) throw new Error(`rejected: ${rejectionsIn(network, logs)[0]?.reason}`);
      return anchor;
    },
  };
}
