import assert from "node:assert/strict";
import * as registry from "../../../src/chain/delegations";
import { revokeKey } from "../../../src/chain/keys";
import { randomSigner } from "../../../src/chain/signer";
import type { Write } from "../../../src/chain/write";
import type { Hex } from "../../../src/core/checkpoint";
import { RejectedError } from "../../../src/core/errors";
import {
  accountSigner,
  checkAnchors,
  keySigner,
  mirrorChain,
  Registrar,
  registryKeyId,
  type Act,
} from "../../../src/protocols/jep";
import { startChain, type TestChain } from "../../support/chain";
import { Case, JUDGE } from "../../support/jep";
import { ledgersOfSuite } from "../../support/ledgers";
import { TRANSITIONS } from "./transitions";

const HOUR = 3_600_000;
const PKD = JUDGE.what;
const steps = (history: string) =>
  history.split(", ").map((step) => {
    const [action, ...names] = step.replace("!", "").split(" ") as [string, ...string[]];
    return { step, refused: step.startsWith("!"), action, names };
  });
const succeeds = (work: Promise<unknown>) =>
  work.then(
    () => true,
    (error) => (error instanceof RejectedError ? false : Promise.reject(error)),
  );

describe("JEP and the registries", () => {
  let chain: TestChain;
  const ledgers = ledgersOfSuite();
  const time = async () => (await chain.anvil.mine(), (await chain.connection.head()).time);
  before(async () => (chain = await startChain()));
  after(() => chain.close());

  function cast() {
    const accounts = new Map("ABCGHX".split("").map((name) => [name, randomSigner()]));
    const account = (name?: string) => accounts.get(name!)!;
    return { account, actor: (name?: string) => accountSigner(account(name)) };
  }

  /** Plays a history as receipts. */
  async function asReceipts(history: string, { actor }: ReturnType<typeof cast>, now?: number) {
    const receipts = new Case(now);
    await receipts.add(actor("A"), {
      ...JUDGE,
      governance: { governors: [actor("G").id, actor("H").id], threshold: 2 },
    });
    let delegatee = "";
    for (const { step, refused, action, names } of steps(history)) {
      if (action === "wait") {
        receipts.now += 2 * HOUR;
        continue;
      }
      const others = action === "propose" ? [] : names.slice(1);
      const acts: Record<string, () => Act> = {
        propose: () => ({ type: "propose", to: actor(names[1]).id }),
        archive: () => ({ type: "terminate" }),
        erase: () => ({ type: "terminate", pkd: PKD }),
        dispute: () => ({ type: "verify", mode: "dual", result: "DISPUTED" }),
        continue: () => ({ type: "resolve", valid: true, statement: "sound" }),
        invalidate: () => ({ type: "resolve", valid: false, statement: "unsound" }),
      };
      const act = acts[action]?.() ?? ({ type: action } as Act);
      assert.equal(
        await succeeds(receipts.add(actor(names[0]), act, { cosigners: others.map(actor) })),
        !refused,
        step,
      );
      if (action === "propose" && !refused) delegatee = names[1]!;
    }
    return { receipts, delegatee };
  }

  /** Plays a history as calls to the contract, with none of the JEP code. */
  async function asCalls(history: string) {
    const { account } = cast();
    const client = new registry.DelegationClient(chain.connection);
    const expiresAt = (await time()) + 100 * HOUR;
    let id: Hex | undefined;
    const look = async () => id && (await client.delegation(id));
    for (const { step, refused, action, names } of steps(history)) {
      if (action === "wait") {
        await chain.anvil.setTime((await time()) + 2 * HOUR);
        await chain.anvil.mine();
      } else if (action === "propose") {
        const governors = [account("G").address, account("H").address];
        const terms = {
          delegate: account(names[1]).address,
          permissions: registry.PERMISSIONS.delegate,
          parent: id,
          governors,
          acceptBy: (await time()) + HOUR,
          expiresAt,
        };
        assert.equal(
          await succeeds(chain.send(account(names[0]), registry.proposeDelegation(terms))),
          !refused,
          step,
        );
        if (!refused) id = registry.delegationId(account(names[0]).address, terms);
      } else {
        const before = (await look())!;
        const writes: Record<string, Write> = {
          accept: registry.acceptDelegation(id!),
          cancel: registry.cancelDelegation(id!),
          withdraw: registry.withdrawDelegation(id!),
          archive: registry.terminateDelegation(id!),
          erase: registry.terminateDelegation(id!, { destructionProof: `0x${PKD.slice(7)}` }),
          dispute: registry.disputeDelegation(id!),
          continue: registry.resolveDispute(id!, { round: before.disputes, valid: true }),
          invalidate: registry.resolveDispute(id!, { round: before.disputes, valid: false }),
        };
        for (const name of names) await succeeds(chain.send(account(name), writes[action]!));
        const after = (await look())!;
        assert.equal(
          after.state !== before.state || after.withdrawnAt !== before.withdrawnAt,
          !refused,
          step,
        );
      }
    }
    return (await look())!;
  }

  for (const [history, jep, onChain, authority] of TRANSITIONS) {
    it(`both follow the table: ${history}`, async () => {
      const players = cast();
      const { receipts, delegatee } = await asReceipts(history, players);
      assert.equal((await receipts.verify()).state, jep);
      // A judgment would accept an open offer, so it tests authority only once the offer is settled.
      if (jep !== "DELEGATING")
        assert.equal(await succeeds(receipts.add(players.actor(delegatee), JUDGE)), authority);
      const { state, live } = await asCalls(history);
      assert.deepEqual([state, live], [onChain, authority]);
    });
  }

  it("mirrors a chain as each party gets to it, and then sends nothing more", async () => {
    const players = cast();
    const history =
      "propose A X, cancel A, propose A B, accept B, propose B C, accept C, dispute A, continue G H, withdraw A, erase B C";
    const { receipts } = await asReceipts(history, players, await time());
    const mirror = (names: string) =>
      mirrorChain(receipts.lines, {
        connection: chain.connection,
        actors: names.split("").map((name) => ({ signer: players.account(name), submitter: chain.payer })),
      });
    const first = await mirror("A");
    assert.deepEqual(
      [first.sent.map(({ type }) => type), first.waiting?.for],
      [["propose"], [players.account("B").address]],
    );
    assert.equal((await mirror("ABCG")).waiting?.type, "resolve");
    assert.equal((await mirror("HAC")).waiting?.type, "terminate");
    await mirror("B");
    const { sent, waiting, delegations } = await mirror("ABCGH");
    assert.deepEqual([sent, waiting], [[], undefined]);
    assert.deepEqual(
      delegations.map(({ state, depth, disputes }) => [state, depth, disputes]),
      [
        ["active", 1, 0],
        ["erased", 2, 1],
      ],
    );
    assert.equal(delegations[0]?.subject, `0x${(await receipts.verify()).receipts[3]!.hash.slice(7)}`);
  });

  it("mirrors a withdrawal though the delegatee holds back a step of its own", async () => {
    const players = cast();
    const { receipts } = await asReceipts("propose A B, accept B, propose B C", players, await time());
    const mirror = (lines: string[], ...names: string[]) => {
      const actors = names.map((name) => ({ signer: players.account(name), submitter: chain.payer }));
      return mirrorChain(lines, { connection: chain.connection, actors });
    };
    assert.equal((await mirror(receipts.lines.slice(0, 3), "A", "B")).delegations[0]?.live, true);
    await receipts.add(players.actor("A"), { type: "withdraw", from: players.actor("B").id });
    const { waiting, delegations } = await mirror(receipts.lines, "A");
    assert.deepEqual([waiting?.type, delegations[0]?.live], ["propose", false]);
  });

  it("refuses a revoked key at intake, and judges an older receipt by its anchor, not its date", async () => {
    const [owner, signer, { connection }] = [randomSigner(), keySigner(), chain];
    const ledger = await ledgers.create();
    const registrar = new Registrar(ledger, { registry: { connection, owner: owner.address } });
    const { receipt, index } = await registrar.issue(JUDGE, { signer });
    const before = (await time()) - 1_000;
    await chain.send(owner, revokeKey(registryKeyId(signer.id)));
    await assert.rejects(registrar.issue(JUDGE, { signer }), /is revoked/);

    const proof = { record: ledger.reader.entry(index) } as never;
    const statuses = async (
      anchoredAt: number,
      { proofs = [proof], publisher = owner.address, owners = [] as Hex[] } = {},
    ) => {
      const verdict = {
        status: "verified" as const,
        checks: [],
        anchor: { time: new Date(anchoredAt).toISOString(), publisher },
      };
      const checks = await checkAnchors([receipt], {
        proofs,
        connection,
        owners,
        verifyProof: async () => verdict,
      });
      return checks.map(({ status }) => status);
    };
    const [after, owners] = [await time(), [owner.address]];
    assert.deepEqual(await statuses(before), ["verified", "verified"]);
    assert.deepEqual(await statuses(after), ["verified", "invalid"]);
    assert.deepEqual(await statuses(after, { publisher: randomSigner().address, owners }), [
      "verified",
      "invalid",
    ]);
    assert.deepEqual(await statuses(before, { proofs: [], owners }), ["unchecked", "invalid"]);
    assert.deepEqual(await statuses(before, { proofs: [] }), ["unchecked", "unchecked"]);
    assert.deepEqual(await statuses(receipt.when * 1_000 - HOUR), ["invalid", "verified"]);
  });
});
