import assert from "node:assert/strict";
import { secp256k1 } from "@noble/curves/secp256k1.js";
import { hashTypedData, toHex as toWord } from "viem";
import { FundedAccount } from "../../src/chain/account";
import { anchorBatch, AnchorClient, appointSigner, closeLog, openLog, pinHead } from "../../src/chain/anchor";
import type { Anchor } from "../../src/chain/anchor-events";
import { checkpointDigest, checkpointSigner, isSignedBy, signCheckpoint } from "../../src/chain/checkpoints";
import { Connection } from "../../src/chain/connection";
import { domainOf } from "../../src/chain/contracts";
import { addressKeyId, logId, ownerOf } from "../../src/chain/ids";
import { revokeKey } from "../../src/chain/keys";
import { sendWrite } from "../../src/chain/send";
import { randomSigner } from "../../src/chain/signer";
import { toHex } from "../../src/core/bytes";
import type { Hex } from "../../src/core/checkpoint";
import { MemoryTree } from "../../src/core/tree";
import { proveConsistency } from "../../src/core/tree-proof";
import { startChain, type TestChain } from "../support/chain";
import { only, startRpcProxy, type RpcProxy } from "../support/rpc-proxy";

const leaves = Array.from({ length: 12 }, (_, index) => Uint8Array.of(index));
const tree = new MemoryTree(leaves);

/** Batches of three records and a seal. The second has the only pause. */
function checkpoint(batch: number) {
  const size = 4 * batch;
  const root = toHex(new MemoryTree(leaves.slice(0, size)).root());
  return { size, root, batch, records: 3 * batch, pauses: batch > 1 ? 1 : 0, sealedAt: 1_700_000_000_123 };
}

describe("the anchor client", () => {
  let chain: TestChain;
  let proxy: RpcProxy;
  let client: AnchorClient;
  let log: Awaited<ReturnType<TestChain["openLog"]>>;
  const anchors: Anchor[] = [];

  before(async () => {
    chain = await startChain();
    proxy = await startRpcProxy(chain.anvil.url);
    client = new AnchorClient(new Connection({ ...chain.network, rpcUrl: proxy.url }));
    log = await chain.openLog({ name: "naïve ☂" });
    for (const batch of [1, 2, 3]) {
      const from = 4 * (batch - 1);
      anchors.push(
        await chain.anchor(log, checkpoint(batch), from, from ? proveConsistency(tree, from, from + 4) : []),
      );
      await chain.anvil.mine(20);
    }
  });
  afterEach(() => (proxy.fault = undefined));
  after(() => Promise.all([proxy.close(), chain.close()]));

  it("reads a log's head and anchors, now and at an earlier block", async () => {
    const { sealedAt: _, ...head } = checkpoint(3);
    const state = await client.log(log.id);
    assert.deepEqual(state?.head, {
      ...head,
      anchoredAt: (await chain.connection.block(anchors[2]!.blockNumber)).time,
    });
    assert.deepEqual(
      [state.owner, state.signer, ownerOf(log.id)],
      [log.owner.address, log.signer.address, state.owner],
    );
    assert.equal((await client.log(log.id, anchors[0]))?.head?.size, 4);
    assert.equal(await client.log(logId(log.owner.address, "other")), undefined);
    assert.deepEqual(
      anchors.map(({ lit }) => lit),
      [false, true, false],
    );
    assert.deepEqual(await client.anchors(log.id), anchors);
    assert.deepEqual(await client.anchors(log.id, { above: 5 }), anchors.slice(1));
  });

  it("finds the first anchor that covers each entry, whatever the hint", async () => {
    for (const blockNumber of [undefined, anchors[2]!.blockNumber, 10 ** 9]) {
      for (const [index, size] of [
        [0, 4],
        [3, 4],
        [4, 8],
        [11, 12],
        [12, undefined],
      ]) {
        assert.equal((await client.anchorCovering(log.id, index!, { blockNumber }))?.size, size);
      }
    }
  });

  it("notices any anchor that a node leaves out", async () => {
    for (const { blockNumber, previousSize } of anchors) {
      proxy.fault = only("eth_getLogs", async (_, forward) =>
        (await forward()).filter((event: any) => Number(event.blockNumber) !== blockNumber),
      );
      await assert.rejects(client.anchors(log.id), { code: "EVENTS_MISSING" });
      await assert.rejects(client.anchorCovering(log.id, previousSize), { code: "EVENTS_MISSING" });
    }
  });

  it("does not take an address without a contract for a chain without anchors", async () => {
    const contracts = { ...chain.network.contracts, anchor: randomSigner().address };
    const lost = new AnchorClient(new Connection({ ...chain.network, contracts }));
    await assert.rejects(lost.anchorCovering(log.id, 0), { code: "NO_CONTRACT" });
    await assert.rejects(lost.directAnchor(checkpoint(1).root), { code: "NO_CONTRACT" });
  });

  it("keeps direct anchors apart from witnessed ones, and pins a head", async () => {
    const { root } = checkpoint(3);
    const actor = { signer: chain.anvil.funded, submitter: chain.payer };
    assert.equal(await client.directAnchor(root), undefined);
    const { blockNumber } = await sendWrite(chain.connection, anchorBatch(root, "pool-1", "LIT"), actor);
    for (const hint of [{}, { blockNumber }, { blockNumber: 1 }]) {
      const found = await client.directAnchor(root, hint);
      assert.deepEqual(
        [found?.blockNumber, found?.publisher, found?.batchId, found?.lit],
        [blockNumber, actor.signer.address, "pool-1", true],
      );
    }
    await assert.rejects(chain.send(log.owner, pinHead(log.id)), { code: "NO_SIGNED_FORM" });
    await sendWrite(chain.connection, pinHead(log.id), actor);
    assert.deepEqual([await client.rootAt(log.id, 12), await client.rootAt(log.id, 4)], [root, undefined]);
  });

  for (const form of ["signed", "direct"]) {
    it(`opens, re-keys, closes and succeeds a log in ${form} form`, async () => {
      const [owner, first, second] = [await chain.newAccount(), randomSigner(), randomSigner()];
      const submitter = form === "signed" ? chain.payer : new FundedAccount(chain.connection, owner);
      const send = (write: any) => sendWrite(chain.connection, write, { signer: owner, submitter });
      const [id, next] = [logId(owner.address, "a"), logId(owner.address, "b")];
      await send(openLog({ name: "a", signer: first.address }));
      await assert.rejects(send(openLog({ name: "a", signer: first.address })), { code: "LOG_EXISTS" });
      await send(revokeKey(addressKeyId(first.address)));
      assert.equal((await client.log(id))?.revoked, true);
      await assert.rejects(chain.anchor({ id, signer: first }, checkpoint(1)), /rejected: revoked/);
      await send(appointSigner(id, second.address));
      await chain.anchor({ id, signer: second }, checkpoint(1));
      await assert.rejects(send(closeLog(id, 5)), {
        message: "the size 5 is beyond the log's anchored size, 4",
      });
      await send(closeLog(id, 0));
      await send(openLog({ name: "b", signer: second.address, predecessor: id }));
      const { closed, lastGoodSize, successor, revoked } = (await client.log(id))!;
      assert.deepEqual([closed, lastGoodSize, successor, revoked], [true, 0, next, false]);
      assert.equal((await client.log(next))?.predecessor, id);
      assert.deepEqual(
        (await client.signers(id)).map(({ signer }) => signer),
        [first.address, second.address],
      );
      const sent = await chain.anvil.rpc("eth_getTransactionCount", owner.address, "latest");
      assert.equal(sent, form === "signed" ? "0x0" : "0x5");
    });
  }

  describe("checkpoint signatures", () => {
    it("have the digest that a general EIP-712 encoder gives", () => {
      const message = { ...checkpoint(2), logId: log.id };
      const fields = ["logId", "size", "root", "batch", "records", "pauses", "sealedAt"];
      const types = {
        Checkpoint: fields.map((name) => ({ name, type: /logId|root/.test(name) ? "bytes32" : "uint64" })),
      };
      const typed = { domain: domainOf(chain.network, "anchor"), types, primaryType: "Checkpoint" } as const;
      assert.equal(
        checkpointDigest(chain.network, message),
        hashTypedData({ ...typed, message: { ...message, root: `0x${message.root}` } }),
      );
    });

    it("recover only as the contract would", async () => {
      const signed = await signCheckpoint(chain.network, log.signer, { ...checkpoint(1), logId: log.id });
      const { signature } = signed;
      const highS = toWord(secp256k1.Point.Fn.ORDER - BigInt(`0x${signature.slice(66, 130)}`)).slice(2);
      const twin = `${signature.slice(0, 66)}${highS}${signature.endsWith("1b") ? "1c" : "1b"}` as Hex;
      assert.equal(await checkpointSigner(chain.network, signed), log.signer.address);
      assert.notEqual(await checkpointSigner({ ...chain.network, chainId: 1 }, signed), log.signer.address);
      for (const bad of [twin, "0x", `0x${"00".repeat(64)}1b`] as const) {
        assert.equal(await checkpointSigner(chain.network, { ...signed, signature: bad }), undefined);
      }
    });

    it("may be a wallet's", async () => {
      const [wallet, digest] = [randomSigner().address, `0x${"ab".repeat(32)}`] as const;
      const answering = (selector: string) => `0x63${selector}60e01b5f5260205ff3`;
      for (const [code, accepted] of [
        ["0x", false],
        [answering("1626ba7e"), true],
        [answering("ffffffff"), false],
        ["0x5f5ffd", false],
      ]) {
        await chain.anvil.rpc("anvil_setCode", wallet, code);
        assert.equal(await isSignedBy(chain.connection, wallet, digest, "0x01"), accepted);
      }
    });
  });
});
