import assert from "node:assert/strict";
import {
  concat,
  encodeAbiParameters,
  encodeFunctionData,
  maxUint256,
  maxUint64,
  parseAbiParameters,
  stringToHex,
  toFunctionSelector,
  zeroHash,
} from "viem";
import { anchorBatch, AnchorClient, pinHead } from "../../src/chain/anchor";
import { anchorCheckpointsCall, signCheckpoint } from "../../src/chain/checkpoints";
import { ABIS } from "../../src/chain/contracts";
import { addressKeyId } from "../../src/chain/ids";
import { revokeKey } from "../../src/chain/keys";
import { randomSigner } from "../../src/chain/signer";
import { directCall, write, type Write } from "../../src/chain/write";
import type { Hex } from "../../src/core/checkpoint";
import { ExampleLog } from "../../src/devnet/example-log";
import { startSubgraph, type Subgraph } from "../../src/devnet/subgraph/start";
import { startChain, type TestChain } from "../support/chain";
import { queryIndexed } from "../support/subgraph";

describe("the subgraph, on what strangers can emit", () => {
  const BATCH = { records: 5, pauses: 0, sealedAt: 1 };
  let chain: TestChain;
  let subgraph: Subgraph;
  const query = (text: string) => queryIndexed(subgraph, text);
  const direct = (change: Write) => chain.payer.submit(directCall(chain.network, change));

  /** Calls a function with any bytes for its strings, which viem would not encode. */
  const callRaw = (contract: "anchor" | "profiles", name: string, types: string, args: unknown[]) => {
    const encoded = encodeAbiParameters(
      parseAbiParameters(types.replaceAll("string", "bytes")),
      args as never,
    );
    const data = concat([toFunctionSelector(`${name}(${types})`), encoded]);
    return chain.payer.submit({ to: chain.network.contracts[contract], data });
  };

  async function anchoredLog() {
    const log = new ExampleLog("vendor");
    await chain.openLog(log);
    const first = await log.grow(chain.network, BATCH);
    await chain.payer.submit(anchorCheckpointsCall(chain.network, [first]));
    return { log, first };
  }

  before(async () => {
    chain = await startChain();
    subgraph = await startSubgraph({ network: chain.network });
  });
  after(() => Promise.all([subgraph?.close(), chain.close()]));

  it("gives a direct anchor's batch id and lantern as plain values", async () => {
    const root = "11".repeat(32);
    const { transaction } = await direct(anchorBatch(root, "batch № 7", "LIT"));
    assert.deepEqual(
      await query("{ directAnchors { root batchId lit publisher transaction } pendingRoots { id } }"),
      {
        directAnchors: [
          {
            root: `0x${root}`,
            batchId: "batch № 7",
            lit: true,
            publisher: chain.payer.address.toLowerCase(),
            transaction,
          },
        ],
        pendingRoots: [],
      },
    );
  });

  it("never counts a direct anchor towards a log, even of its root and by its owner", async () => {
    const log = new ExampleLog("mine", chain.anvil.funded);
    await chain.openLog(log);
    const item = await log.grow(chain.network, BATCH);
    await chain.payer.submit(anchorCheckpointsCall(chain.network, [item]));
    const text = `{ log(id: "${log.id}") { size pauses anchorCount litCount lastAnchorAt lastLitAt anchors { id }
      hours { anchors litAnchors } } litSignals { id } }`;
    const before = await query(text);
    await direct(anchorBatch(item.checkpoint.root, "1", "LIT"));
    assert.deepEqual(await query(text), before);
    assert.deepEqual([before.log.anchorCount, before.litSignals], ["1", []]);
  });

  it("makes one entity for each event of a transaction, and takes the same root again", async () => {
    const root = "22".repeat(32);
    const calls = ["a", "a", "b"].map((id) => directCall(chain.network, anchorBatch(root, id, "DIM")).data);
    for (const _ of [1, 2]) await direct(write("anchor", "multicall", [calls]));
    const { directAnchors } = await query(`{ directAnchors(where: {root: "0x${root}"}) { batchId } }`);
    assert.equal(directAnchors.map(({ batchId }: any) => batchId).join(""), "aabaab");
  });

  it("keeps the order of hundreds of events in one transaction", async () => {
    const root = "55".repeat(32);
    const ids = Array.from({ length: 300 }, (_, index) => String(index));
    await direct(
      write("anchor", "multicall", [
        ids.map((id) => directCall(chain.network, anchorBatch(root, id, "DIM")).data),
      ]),
    );
    const { directAnchors } = await query(
      `{ directAnchors(first: 1000, where: {root: "0x${root}"}) { batchId } }`,
    );
    assert.deepEqual(
      directAnchors.map(({ batchId }: any) => batchId),
      ids,
    );
  });

  it("takes the same pin, account and key again in later blocks", async () => {
    const { log } = await anchoredLog();
    for (const name of ["second", "third"]) {
      await direct(pinHead(log.id));
      await chain.openLog({ name, owner: log.owner, signer: log.signer });
    }
    const data = await query(`{ log(id: "${log.id}") { pins { size } signerKey { logs { id } } } }`);
    assert.deepEqual([data.log.pins, data.log.signerKey.logs.length], [[{ size: "6" }], 3]);
  });

  const texts: [string, Hex, string][] = [
    ["plain text", "0x61", "a"],
    ["a NUL at the end", "0x6100", "a\ufffd"],
    ["nothing but NUL", "0x0000", "\ufffd\ufffd"],
    ["invalid UTF-8", "0x61ffc0", "a\ufffd\ufffd"],
    ["an encoded surrogate", "0xeda080", "\ufffd\ufffd\ufffd"],
    ["a byte-order mark", "0xefbbbf61", "\ufeffa"],
    ["markup and quotes", stringToHex(`<b>'";--\n😀`), `<b>'";--\n😀`],
  ];
  for (const [name, bytes, expected] of texts) {
    it(`indexes ${name} in every text field`, async () => {
      await callRaw("anchor", "anchorBatch", "bytes32,string,string", [zeroHash, bytes, bytes]);
      await callRaw("anchor", "openLog", "string,address,bytes32", [bytes, chain.payer.address, zeroHash]);
      const [opened, registered] = [
        await chain.connection.head(),
        await callRaw("profiles", "registerModel", "string,bytes32", [bytes, zeroHash]),
      ];
      const model = registered.logs[0]!.topics[1]!;
      const profile = [model, ...Array(6).fill(zeroHash), 0n, maxUint64, bytes, bytes];
      const struct = `(${"bytes32,".repeat(7)}uint64,uint64,string,string)`;
      await callRaw("profiles", "rotateProfile", `bytes32,${struct},bytes32`, [model, profile, zeroHash]);
      const data = await query(`{ directAnchors(orderBy: id, orderDirection: desc, first: 1) { batchId }
        appointments(where: {block: ${opened.number}}) { log { name } }
        model(id: "${model}") { name profile { uri reason expiryTick } } }`);
      assert.deepEqual(data, {
        directAnchors: [{ batchId: expected }],
        appointments: [{ log: { name: expected } }],
        model: {
          name: expected,
          profile: { uri: expected, reason: expected, expiryTick: String(maxUint64) },
        },
      });
    });
  }

  it("cuts a huge batch id, and never inside a character", async () => {
    const root = "33".repeat(32);
    for (const id of ["", "😀".repeat(60_000), `a${"😀".repeat(300)}`])
      await direct(anchorBatch(root, id, "DIM"));
    const { directAnchors } = await query(`{ directAnchors(where: {root: "0x${root}"}) { batchId } }`);
    assert.deepEqual(
      directAnchors.map(({ batchId }: any) => batchId),
      ["", `${"😀".repeat(256)}…`, `a${"😀".repeat(255)}…`],
    );
  });

  it("keeps the largest numbers that the contracts let through", async () => {
    const checkpoint = {
      logId: zeroHash,
      root: zeroHash,
      size: maxUint64,
      batch: 0n,
      records: 0n,
      pauses: 0n,
      sealedAt: 0n,
    };
    const args = [[{ checkpoint, fromSize: 0n, proof: [], signature: "0x" }]] as const;
    const data = encodeFunctionData({ abi: ABIS.anchor, functionName: "anchorCheckpoints", args });
    await chain.payer.submit({ to: chain.network.contracts.anchor, data });
    const terms = {
      delegate: randomSigner().address,
      parent: zeroHash,
      resource: zeroHash,
      subject: zeroHash,
    };
    const limits = {
      permissions: maxUint256,
      acceptBy: maxUint64,
      expiresAt: maxUint64,
      governors: [],
      threshold: 0,
    };
    await direct(write("delegations", "propose", [{ ...terms, ...limits }]));
    const log = await chain.openLog();
    const most = { size: 2 ** 40 - 1, records: 2 ** 40 - 2, pauses: 2 ** 40 - 2 };
    await chain.anchor(log, { ...most, root: "00".repeat(32), batch: 1, sealedAt: Number.MAX_SAFE_INTEGER });
    assert.deepEqual(
      await query(`{ rejections { size reason log { id } } delegations { permissions expiresAt governors }
        log(id: "${log.id}") { days { pauses } } }`),
      {
        rejections: [{ size: String(maxUint64), reason: "UNKNOWN_LOG", log: null }],
        delegations: [{ permissions: String(maxUint256), expiresAt: String(maxUint64), governors: [] }],
        log: { days: [{ pauses: String(most.pauses) }] },
      },
    );
  });

  it("marks a fork only for a checkpoint that the log's signer signed", async () => {
    const { log, first } = await anchoredLog();
    const text = `{ log(id: "${log.id}") { conflictAt anchorCount rejections { reason timestamp } } }`;
    const submitFork = async (signer = randomSigner()) => {
      const checkpoint = await signCheckpoint(chain.network, signer, {
        ...first.checkpoint,
        root: "44".repeat(32),
      });
      await chain.payer.submit(anchorCheckpointsCall(chain.network, [{ ...first, checkpoint }, first]));
      return (await query(text)).log;
    };
    assert.equal((await submitFork()).conflictAt, null);
    const { conflictAt, anchorCount, rejections } = await submitFork(log.signer);
    assert.deepEqual(
      rejections.map(({ reason }: any) => reason),
      ["BAD_SIGNATURE", "DUPLICATE", "CONFLICT", "DUPLICATE"],
    );
    assert.deepEqual([conflictAt, anchorCount], [rejections[2].timestamp, "1"]);
  });

  it("ties to a log only the revocations that bind it", async () => {
    const { log } = await anchoredLog();
    const text = `{ log(id: "${log.id}") { ownerKey { address selfRevocation { reason } }
      signerKey { revocation { reason } key { selfRevocation { reason } } } } }`;
    const standing = async () => {
      const { ownerKey, signerKey } = (await query(text)).log;
      assert.equal(ownerKey.address, log.owner.address.toLowerCase());
      return [ownerKey.selfRevocation, signerKey.revocation, signerKey.key.selfRevocation].map(
        (found) => found?.reason,
      );
    };
    const [owner, signer] = [log.owner, log.signer].map(({ address }) => addressKeyId(address)) as [Hex, Hex];
    for (const keyId of [owner, signer]) await direct(revokeKey(keyId));
    assert.deepEqual(await standing(), [undefined, undefined, undefined]);
    assert.equal((await new AnchorClient(chain.connection).log(log.id))!.revoked, false);
    await chain.send(log.owner, revokeKey(signer, { reason: "retired" }));
    await chain.send(log.signer, revokeKey(signer, { reason: "compromised" }));
    await chain.send(log.owner, revokeKey(owner, { reason: "lost" }));
    assert.deepEqual(await standing(), ["LOST", "RETIRED", "COMPROMISED"]);
  });
});
