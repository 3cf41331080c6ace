import assert from "node:assert/strict";
import { concat, encodeFunctionData } from "viem";
import { anchorBatch, AnchorClient, appointSigner, closeLog } from "../../../src/chain/anchor";
import { ABIS } from "../../../src/chain/contracts";
import { addressKeyId } from "../../../src/chain/ids";
import { KeyClient, revokeKey } from "../../../src/chain/keys";
import { signWrite } from "../../../src/chain/signed-write";
import { randomSigner, type Signer } from "../../../src/chain/signer";
import type { ContractCall } from "../../../src/chain/submitter";
import { directCall, skipNonce, type Write } from "../../../src/chain/write";
import { startChain } from "../../support/chain";
import { Vendor } from "../../support/vendor";
import { onBothDatabases, post, useRig, type Rig } from "../rig";

const sign = ({ chain }: Rig, signer: Signer, write: Write, deadline = Date.now() + 3_600_000) =>
  signWrite(chain.network, write, signer, deadline);

const multicall = (...calls: ContractCall[]) => ({
  to: calls[0].to,
  data: encodeFunctionData({
    abi: ABIS.anchor,
    functionName: "multicall",
    args: [calls.map(({ data }) => data)],
  }),
});

async function relay({ url, tick, client }: Rig, call: ContractCall) {
  assert.equal((await post(`${url}/v1/calls`, call)).body.state, "queued");
  await tick();
  await tick();
  return client.submit(call);
}

onBothDatabases("relaying signed calls", (engine) => {
  const rig = useRig(engine, startChain);

  it("sends a signed write of each contract at once, and a repeated one only once", async () => {
    const relayer = await rig();
    const { chain, client, round, mined } = relayer;
    const log = new Vendor(chain.network);
    const opening = await sign(relayer, log.owner, log.opening);
    const first = await relay(relayer, opening);
    assert.deepEqual(await client.submit(opening), first);
    const keyId = addressKeyId(randomSigner().address);
    for (const write of [revokeKey(keyId), skipNonce("delegations", 0n), skipNonce("profiles", 0n)]) {
      await relay(relayer, await sign(relayer, log.owner, write));
    }
    await round();
    assert.equal(await mined(), 4);
    assert.equal((await new AnchorClient(chain.connection).log(log.id))?.owner, log.owner.address);
    assert.ok(await new KeyClient(chain.connection).isRevoked({ owner: log.owner.address, keyId }));
  });

  it("sends several signed writes as one multicall", async () => {
    const relayer = await rig();
    const log = new Vendor(relayer.chain.network);
    const writes = [log.opening, closeLog(log.id, 0)];
    await relay(
      relayer,
      multicall(...(await Promise.all(writes.map((write) => sign(relayer, log.owner, write))))),
    );
    assert.equal((await relayer.client.log(log.id)).standing, "closed");
  });

  it("refuses whatever would act in its own name, or is not a plain signed call", async () => {
    const relayer = await rig();
    const { chain, client, account, round, sent } = relayer;
    const log = new Vendor(chain.network);
    const signed = await sign(relayer, log.owner, log.opening);
    const unsigned = directCall(chain.network, log.opening);
    for (const call of [
      unsigned,
      directCall(chain.network, revokeKey(addressKeyId(account.address))),
      directCall(chain.network, anchorBatch("00".repeat(32), "1", "DIM")),
      multicall(signed, unsigned),
      multicall(multicall(signed)),
      multicall(...Array<ContractCall>(9).fill(signed)),
      { ...signed, to: randomSigner().address },
      { ...signed, to: chain.network.contracts.keys },
      { ...signed, data: concat([signed.data, "0xff"]) },
    ]) {
      await assert.rejects(client.submit(call), { code: "CALL_NOT_ALLOWED" });
    }
    await round();
    assert.deepEqual(sent(), []);
  });

  it("spends nothing on a call that would revert, has run already, or needs too much gas", async () => {
    const relayer = await rig({ maxCallGas: 100_000 });
    const { chain, client, round, sent } = relayer;
    const log = new Vendor(chain.network);
    const opening = await sign(relayer, log.owner, log.opening);
    await assert.rejects(client.submit(opening), /needs \d+ gas, and the limit is 100000/);
    await chain.payer.submit(opening);
    const stranger = await sign(relayer, randomSigner(), appointSigner(log.id, log.signer.address));
    const expired = await sign(relayer, log.owner, closeLog(log.id, 0), 1_000);
    for (const call of [opening, stranger, expired])
      await assert.rejects(client.submit(call), { name: "RelayerRefusal" });
    await round();
    assert.deepEqual(sent(), []);
  });

  it("sends only the first of two calls that exclude each other", async () => {
    const relayer = await rig();
    const { chain, url, tick, rpc, mined } = relayer;
    const log = new Vendor(chain.network);
    const ids = [];
    for (let copy = 0; copy < 2; copy++) {
      ids.push((await post(`${url}/v1/calls`, await sign(relayer, log.owner, log.opening))).body.id);
    }
    await rpc("evm_setAutomine", false);
    for (let blocks = 0; blocks < 2; blocks++) {
      await tick();
      await tick();
      await rpc("evm_mine");
    }
    const states = await Promise.all(
      ids.map(async (id) => (await (await fetch(`${url}/v1/calls/${id}`)).json()).state),
    );
    assert.deepEqual(
      states.sort((a, b) => a.localeCompare(b)),
      ["failed", "mined"],
    );
    assert.equal(await mined(), 1);
  });
});
