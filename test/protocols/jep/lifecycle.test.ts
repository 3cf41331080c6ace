import assert from "node:assert/strict";
import { consentTo, digest, endorseChain, keySigner, verifyChain } from "../../../src/protocols/jep";
import { admit, signAct } from "../../../src/protocols/jep/issue";
import { signConsent } from "../../../src/protocols/jep/receipt/consent";
import { loadChain } from "../../../src/protocols/jep/replay";
import { Case, decode, hashOf, JUDGE, WHEN } from "../../support/jep";

const [a, b, c, g1, g2] = [keySigner(), keySigner("P-256"), keySigner(), keySigner(), keySigner()];
const END = { type: "terminate" } as const;
const DISPUTE = { type: "verify", mode: "dual", result: "DISPUTED" } as const;

async function delegated() {
  const chain = new Case();
  await chain.add(a, { ...JUDGE, governance: { governors: [g1.id, g2.id], threshold: 2 } });
  await chain.delegate(a, b);
  return chain;
}

describe("the JEP lifecycle", () => {
  it("F.6: ten levels are valid, and an eleventh is CHAIN_TOO_DEEP, however the offers are written", async () => {
    const actors = Array.from({ length: 12 }, () => keySigner());
    const styles: Record<string, (chain: Case, level: number) => Promise<unknown>> = {
      "two phases": async (chain, level) => {
        await chain.forge(actors[level]!, "D", { delegatee_id: actors[level + 1]!.id });
        await chain.forge(actors[level + 1]!, "D");
      },
      "accepted by use": (chain, level) =>
        chain.forge(actors[level]!, "D", { delegatee_id: actors[level + 1]!.id }),
      "core fields only": (chain, level) => chain.forge(actors[level]!, "D"),
      "one key": (chain) => chain.forge(actors[0]!, "D"),
      "never answered": (chain, level) => chain.forge(actors[0]!, "D", { to: actors[level + 1]!.id }),
    };
    for (const [style, addLevel] of Object.entries(styles)) {
      const chain = new Case();
      await chain.forge(actors[0]!, "J");
      for (let level = 0; level < 10; level++) await addLevel(chain, level);
      assert.equal((await chain.verify()).result, "VALID", style);
      await addLevel(chain, 10);
      assert.equal(await chain.outcome(), "CHAIN_TOO_DEEP", style);
    }
  });

  it("lets the originator end an active chain, and nobody else; then only Verify may follow", async () => {
    const chain = new Case();
    await chain.add(a, JUDGE);
    await assert.rejects(chain.add(b, END), { code: "INVALID_TERMINATION" });
    await chain.add(a, END);
    await chain.add(c, { type: "verify", mode: "open", result: "VALID" });
    assert.equal(await chain.outcome(), "TERMINATED_ARCHIVED");
    await assert.rejects(chain.add(a, JUDGE), { code: "BROKEN_CHAIN" });
    await assert.rejects(chain.add(a, { type: "propose", to: b.id }), { code: "UNAUTHORIZED_DELEGATION" });
  });

  it("refuses in an audit a stranger's delegation, a lone termination and an erasure with no proof", async () => {
    for (const [signer, verb, payload, code] of [
      [c, "D", { delegatee_id: g1.id }, "UNAUTHORIZED_DELEGATION"],
      [a, "T", {}, "INVALID_TERMINATION"],
      [b, "T", { consensus_signatures: [a.id, "base64..."] }, "INVALID_TERMINATION"],
    ] as const) {
      const chain = await delegated();
      await chain.forge(signer, verb, payload);
      const { error, state, receipts } = await chain.verify();
      assert.deepEqual([error?.code, state, receipts.length], [code, "DELEGATED", 3]);
    }
    const chain = new Case();
    await chain.forge(a, "J");
    await chain.forge(a, "T", { mode: "ERASED" });
    assert.match((await chain.verify()).error!.message, /^line 2: .*pkd/);
  });

  it("takes a consent made elsewhere for those very terms only", async () => {
    const [chain, other] = [await delegated(), await delegated()];
    const consent = await consentTo(chain.lines, END, { signer: b });
    await assert.rejects(other.add(a, END, { consents: [consent] }), { code: "INVALID_SIGNATURE" });
    await assert.rejects(chain.add(a, { ...END, pkd: JUDGE.what }, { consents: [consent] }), {
      code: "INVALID_SIGNATURE",
    });
    await assert.rejects(chain.add(a, END, { cosigners: [a] }), { code: "INVALID_TERMINATION" });
    chain.now += 60_000;
    await chain.add(a, END, { consents: [consent] });
    assert.equal(await chain.outcome(), "TERMINATED_ARCHIVED");
  });

  it("completes a delegation in one receipt that carries the acceptance_signature", async () => {
    const chain = new Case();
    const terms = { what: JUDGE.what, based_on: hashOf(await chain.forge(a, "J")), delegatee_id: b.id };
    await chain.forge(a, "D", { ...terms, acceptance_signature: await signConsent("D", terms, b) });
    const { state, steps } = await chain.verify();
    assert.deepEqual([state, steps.at(-1)?.who], ["DELEGATED", b.id]);
  });

  it("lets no puppet relieve a delegatee", async () => {
    const chain = await delegated();
    await chain.delegate(a, c);
    await assert.rejects(chain.add(a, END, { cosigners: [c] }), new RegExp(`signature of ${b.id}`));
    const cited = await delegated();
    await cited.forge(c, "J");
    assert.equal((await cited.verify()).responsible, b.id);
    await cited.forge(c, "T");
    assert.equal(await cited.outcome(), "INVALID_TERMINATION");
  });

  it("warns in an audit of a judgment that cites another without a delegation, and never issues one", async () => {
    const chain = new Case();
    await chain.forge(a, "J");
    await assert.rejects(chain.add(b, JUDGE), { code: "UNAUTHORIZED_DELEGATION" });
    await chain.forge(b, "J");
    const { result, responsible, warnings } = await chain.verify();
    assert.deepEqual([result, responsible], ["VALID", b.id]);
    assert.match(warnings.join(), /^line 2: .*nobody in it delegated/);
  });

  it("allows one open offer at a time, and ends authority with the period", async () => {
    const chain = new Case();
    await chain.add(a, JUDGE);
    await chain.add(a, { type: "propose", to: b.id, validUntil: chain.now + 10_000 });
    await assert.rejects(chain.add(a, { type: "propose", to: c.id }), /still open/);
    await assert.rejects(chain.add(a, END), /cancel it first/);
    await chain.add(b, { type: "accept" });
    await chain.delegate(b, c);
    chain.now += 10_000;
    await chain.add(c, JUDGE);
    chain.now += 1_000;
    await assert.rejects(chain.add(c, JUDGE), { code: "EXPIRED_RECEIPT" });
  });

  it("leaves the state alone for a Verify receipt, wherever it is based, and for a stranger's dispute", async () => {
    const chain = await delegated();
    const [first, , head] = chain.lines.map(hashOf);
    await chain.forge(c, "V", { based_on: first });
    await chain.forge(c, "V", { verification_result: "DISPUTED" });
    await chain.forge(b, "J", { based_on: head });
    const { state, warnings } = await chain.verify();
    assert.deepEqual([state, warnings.length], ["DELEGATED", 1]);
  });

  it("starts again from the last good state after RESOLVED_INVALID", async () => {
    const chain = await delegated();
    await chain.add(a, DISPUTE);
    const frozen = chain.lines.slice();
    await chain.add(g1, { type: "resolve", valid: false, statement: "A stolen key" }, { cosigners: [g2] });
    assert.equal(await chain.outcome(), "RESOLUTION_REQUIRED");
    await assert.rejects(chain.add(a, { type: "propose", to: c.id }), { code: "RESOLUTION_REQUIRED" });
    await assert.rejects(chain.add(b, JUDGE), { code: "UNAUTHORIZED_DELEGATION" });
    await chain.add(a, JUDGE);
    assert.deepEqual([await chain.outcome(), (await chain.verify()).responsible], ["ACTIVE", a.id]);

    chain.lines = frozen;
    await chain.forge(b, "J", { based_on: hashOf(frozen[2]!) });
    assert.equal(await chain.outcome(), "BROKEN_CHAIN");
  });

  it("takes the verifier's governors only for a chain that names none", async () => {
    const governance = { governors: [c.id], threshold: 1 };
    const resolve = { type: "resolve", valid: true, statement: "A clock fault" } as const;
    const [bare, governed] = [new Case(), await delegated()];
    await bare.add(a, JUDGE);
    for (const chain of [bare, governed]) await chain.add(a, DISPUTE);
    await assert.rejects(governed.add(c, resolve, { governance }), /takes 2 governors, and 0 signed/);
    await bare.add(c, resolve, { governance });
    assert.deepEqual(
      [await bare.outcome({ governance }), await bare.outcome()],
      ["RESOLVED_CONTINUE", "RESOLUTION_REQUIRED"],
    );
  });

  it("hands every role to a new key on the old key's proof, and retires the old", async () => {
    const chain = await delegated();
    const rotate = { type: "rotate", previous: b.id, successor: c.id } as const;
    await assert.rejects(chain.add(c, rotate), { code: "INVALID_SIGNATURE" });
    await assert.rejects(chain.add(g1, rotate, { cosigners: [b] }), { code: "INVALID_SIGNATURE" });
    await assert.rejects(
      chain.add(a, { ...rotate, successor: a.id }, { cosigners: [b] }),
      /role in this chain already/,
    );
    const { jws } = await chain.add(c, rotate, { cosigners: [b] });
    assert.equal(decode(decode(jws).payload.rotation_proof).header.jep_aid, b.id);
    await assert.rejects(chain.add(b, JUDGE), /handed over/);
    await chain.add(a, END, { cosigners: [c] });
    const { responsible, steps } = await chain.verify();
    assert.deepEqual([responsible, steps[1]?.summary], [c.id, `offers responsibility to ${b.id}`]);
  });

  it("keeps room in a full chain to withdraw authority", async () => {
    const chain = await loadChain((await delegated()).lines, {});
    chain.receipts = [...Array(897).fill(chain.receipts[0]), ...chain.receipts];
    const judgment = await signAct(chain, JUDGE, { signer: b });
    assert.throws(() => admit(chain, judgment), { code: "CHAIN_TOO_LONG" });
    admit(chain, await signAct(chain, { type: "withdraw" }, { signer: a }));
    assert.equal(chain.links[0]?.withdrawn, true);
  });

  it("traces who held the judgment at each step", async () => {
    const chain = await delegated();
    await chain.delegate(b, c);
    await chain.add(c, JUDGE);
    const { steps, depth } = await chain.verify();
    assert.deepEqual(
      steps.map((step) => [step.type, step.who, step.depth]),
      [
        ["judge", a.id, 0],
        ["propose", a.id, 0],
        ["accept", b.id, 1],
        ["propose", b.id, 1],
        ["accept", c.id, 2],
        ["judge", c.id, 2],
      ],
    );
    assert.deepEqual([depth, steps[0]?.when], [2, WHEN]);
  });

  it("gives each mode's result for each pair of open and platform findings", async () => {
    const { lines } = await delegated();
    const broken = [lines[0]!, lines[2]!];
    await assert.rejects(endorseChain(broken, { signer: c }), { code: "BROKEN_CHAIN" });
    const vouch = (receipts: string[], signer = c) =>
      signer.sign(
        { typ: "JEP-Endorsement", jep_aid: signer.id },
        Buffer.from(JSON.stringify({ endorses: digest(`${receipts.join("\n")}\n`) })),
      );
    for (const [receipts, endorsement, expected] of [
      [lines, await endorseChain(lines, { signer: c }), ["VALID", "VALID"]],
      [lines, await vouch(lines, a), ["INVALID", "DISPUTED"]],
      [lines.slice(0, 2), await vouch(lines), ["INVALID", "DISPUTED"]],
      [broken, await vouch(broken), ["INVALID", "DISPUTED"]],
      [broken, await vouch(lines), ["INVALID", "INVALID"]],
    ] as const) {
      const resultIn = async (mode: "platform" | "dual") =>
        (await verifyChain(receipts, { mode, platform: { id: c.id, endorsement } })).result;
      assert.deepEqual([await resultIn("platform"), await resultIn("dual")], expected);
    }
    await assert.rejects(verifyChain(lines, { mode: "dual" }), { code: "BAD_USAGE" });
  });
});
