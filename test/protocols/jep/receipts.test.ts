import assert from "node:assert/strict";
import { createHmac, randomUUID } from "node:crypto";
import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { CompactSign, compactVerify, exportJWK, generateKeyPair, importJWK } from "jose";
import { createKeyFile } from "../../../src/chain/key-file";
import { randomSigner } from "../../../src/chain/signer";
import {
  accountSigner,
  createJepKeyFile,
  disclose,
  keySigner,
  parseKeySet,
  readAuditKey,
  readReceiptSigner,
  verifyChain,
  type ReceiptSigner,
} from "../../../src/protocols/jep";
import { auditKey } from "../../../src/protocols/jep/keys/signer";
import { readReceipt } from "../../../src/protocols/jep/receipt/receipt";
import { fromBase58, toBase58 } from "../../../src/protocols/jep/keys/base58";
import { didKey, resolveKey, toJwk, type CurveKey } from "../../../src/protocols/jep/keys/did";
import { tempFolder } from "../../support/folder";
import { Case, decode, hashOf, JUDGE, WHEN } from "../../support/jep";

const [alice, bob] = [keySigner(), keySigner("P-256")];
const part = (value: unknown) => Buffer.from(JSON.stringify(value)).toString("base64url");
const codeOf = async (...lines: string[]) => (await verifyChain(lines)).error?.code;

/** An actor whose key is jose's own. */
async function outsider(alg: string, name: (jwk: any) => string) {
  const { publicKey, privateKey } = await generateKeyPair(alg);
  const jwk = await exportJWK(publicKey);
  const sign: ReceiptSigner["sign"] = (header, payload) =>
    new CompactSign(payload).setProtectedHeader({ alg, ...header }).sign(privateKey);
  return { id: name(jwk), jwk, sign };
}

describe("a JEP receipt", () => {
  it("puts Tier 1 in the header and the rest in the payload, and plain jose verifies it", async () => {
    for (const [signer, alg] of [
      [alice, "EdDSA"],
      [bob, "ES256"],
    ] as const) {
      const chain = new Case();
      const receipt = await chain.add(signer, JUDGE, { timeAnchor: "scitt:entry:1" });
      await compactVerify(receipt.jws, await importJWK(toJwk(resolveKey(signer.id) as CurveKey), alg));
      const header = {
        alg,
        typ: "JEP-Receipt",
        jep_v: "1.0",
        jep_aid: signer.id,
        jep_op: "J",
        jep_rid: receipt.id,
      };
      const payload = { when: WHEN, based_on: null, what: JUDGE.what, time_anchor: "scitt:entry:1" };
      assert.deepEqual(decode(receipt.jws), { header, payload });
      assert.equal((await chain.add(signer, JUDGE)).basedOn, hashOf(receipt.jws));
      assert.deepEqual(disclose(receipt, 1), { header });
      assert.deepEqual(
        [2, 3].map((tier) => JSON.stringify(disclose(receipt, tier as 2)).includes(JUDGE.what)),
        [false, true],
      );
    }
  });

  it("resolves the published did:key examples, and round-trips base58", () => {
    const x = (id: string) => toJwk(resolveKey(id) as CurveKey).x;
    // The public key of the all-zero Ed25519 seed.
    const zero = "did:key:z6MkiTBz1ymuepAQ4HEHYSF1H8quG5GLVVQR3djdX3mDooWp";
    assert.equal(keySigner("Ed25519", Buffer.alloc(32)).id, zero);
    assert.equal(x(zero), "O2onvM62pC1io6jQKm8Nc2UyFXcd4kOmOsBIoYtZ2ik");
    assert.equal(
      x("did:key:zDnaerDaTF5BXEavCrfRZEk316dpbLsfPDZ3WJ5hRTPFU2169"),
      "fyNYMN0976ci7xqiSdag3buk-ZCwgXU4kz9XNkBlNUI",
    );
    fc.assert(
      fc.property(fc.uint8Array(), (bytes) => fromBase58(toBase58(bytes))!.equals(bytes)),
      { seed: 1 },
    );
  });

  it("resolves did:pkh offline, and other actors from a key set", async () => {
    const account = accountSigner(randomSigner());
    const solana = await outsider(
      "Ed25519",
      ({ x }) => `did:pkh:solana:main:${toBase58(Buffer.from(x, "base64url"))}`,
    );
    for (const signer of [account, solana])
      assert.equal(await codeOf(await new Case().forge(signer, "J")), undefined);
    const impostor = { ...accountSigner(randomSigner()), id: account.id };
    assert.equal(await codeOf(await new Case().forge(impostor, "J")), "INVALID_SIGNATURE");

    for (const alg of ["EdDSA", "ES256"]) {
      const agent = await outsider(alg, () => "did:example:agent123");
      const jws = await new Case().forge(agent, "J");
      await assert.rejects(verifyChain(jws), { name: "UnavailableError", code: "UNKNOWN_KEY" });
      const keys = parseKeySet({ keys: [agent.id, alice.id].map((kid) => ({ ...agent.jwk, kid })) });
      assert.equal((await verifyChain(jws, { keys })).result, "VALID");
      const posing = await new Case().forge({ ...agent, id: alice.id }, "J");
      assert.equal((await verifyChain(posing, { keys })).result, "INVALID");
      assert.throws(() => parseKeySet({ keys: [{ ...agent.jwk, kid: "a:b", d: "x" }] }), /no private key/);
    }
  });

  it("F.6: a change to any byte of the payload or signature is INVALID_SIGNATURE, and none to the header passes", async () => {
    const { jws } = await new Case().add(alice, JUDGE);
    for (let at = 0; at < jws.length; at++) {
      if (jws[at] === ".") continue;
      const changed = jws.slice(0, at) + (jws[at] === "A" ? "B" : "A") + jws.slice(at + 1);
      const code = await codeOf(changed).catch((error) => error.code);
      // In the header, a change may rename `who`, or turn it into an actor of unknown key.
      const others = at < jws.indexOf(".") ? ["MALFORMED_RECEIPT", "UNKNOWN_KEY"] : [];
      assert.ok(["INVALID_SIGNATURE", ...others].includes(code), `byte ${at}: ${code}`);
    }
  });

  it("F.6: a wrong parent hash is BROKEN_CHAIN, as is a missing, reordered or forked receipt", async () => {
    const chain = new Case();
    const [a, b, c] = [
      await chain.forge(alice, "J"),
      await chain.forge(alice, "J"),
      await chain.forge(alice, "J"),
    ];
    const wrong = await chain.forge(alice, "J", { based_on: JUDGE.what });
    const fork = await chain.forge(alice, "J", { based_on: hashOf(a) });
    const root = await new Case().forge(alice, "J");
    for (const lines of [
      [a, b, c, wrong],
      [a, c],
      [b, c],
      [b, a],
      [a, b, fork],
      [a, root],
      [await new Case().forge(alice, "D")],
    ]) {
      assert.equal(await codeOf(...lines), "BROKEN_CHAIN");
    }
    assert.equal(await codeOf(a, b, b), "REPLAYED_RECEIPT");
  });

  it("F.6: a missing core field is a parse error that names it", async () => {
    const parseError = (field: string) => ({
      name: "InputError",
      code: "MALFORMED_RECEIPT",
      message: new RegExp(`^line 1: .*${field}`),
    });
    for (const field of ["jep_aid", "jep_op", "jep_rid", "jep_v"]) {
      await assert.rejects(
        verifyChain(await new Case().forge(alice, "J", {}, { [field]: undefined })),
        parseError(field),
      );
    }
    for (const field of ["when", "what", "based_on"]) {
      await assert.rejects(
        verifyChain(await new Case().forge(alice, "J", { [field]: undefined })),
        parseError(field),
      );
    }
    await assert.rejects(verifyChain(await new Case().forge(alice, "J", { who: bob.id })), parseError("who"));
    await assert.rejects(
      verifyChain(await new Case().forge(alice, "J", {}, { jep_v: "2.0" })),
      parseError("jep_v"),
    );
    const { header } = decode(await new Case().forge(alice, "J"));
    const twice = await alice.sign(header, Buffer.from('{"when":1,"based_on":null,"what":"a","what":"b"}'));
    await assert.rejects(verifyChain(twice), parseError("what"));
    for (const text of ["", "\n", "{}", "a.b.c", "a".repeat(300_000)])
      await assert.rejects(verifyChain(text), { code: "MALFORMED_RECEIPT" });
    await assert.rejects(verifyChain("a.b.c\n".repeat(1_001)), { code: "CHAIN_TOO_LONG" });
  });

  it("refuses alg none, algorithm confusion, a key in the header, crit and a key of small order", async () => {
    const { header, payload } = decode(await new Case().forge(alice, "J"));
    const input = (changes: object) => `${part({ ...header, ...changes })}.${part(payload)}`;
    const hs256 = input({ alg: "HS256" });
    const mac = createHmac("sha256", (resolveKey(alice.id) as CurveKey).bytes)
      .update(hs256)
      .digest("base64url");
    const carrier = await outsider("EdDSA", () => alice.id);
    const identity = Buffer.from([1, ...Buffer.alloc(31)]);
    const weak = input({ jep_aid: didKey({ type: "Ed25519", bytes: identity }) });
    for (const jws of [
      `${input({ alg: "none" })}.`,
      `${input({ alg: "none", jep_aid: "did:example:unknown" })}.`,
      `${hs256}.${mac}`,
      await new Case().forge({ ...bob, id: alice.id }, "J"),
      await new Case().forge({ ...alice, id: bob.id }, "J"),
      await new Case().forge(carrier, "J", {}, { jwk: carrier.jwk }),
      await new Case().forge(alice, "J", {}, { crit: ["b64"], b64: true }),
      `${weak}.${Buffer.concat([identity, Buffer.alloc(32)]).toString("base64url")}`,
    ]) {
      assert.equal(await codeOf(jws), "INVALID_SIGNATURE");
    }
  });

  it("refuses a wrong typ", async () => {
    for (const typ of ["JWT", "ktp+jwt", "JEP-Consent", undefined]) {
      assert.equal(await codeOf(await new Case().forge(alice, "J", {}, { typ })), "WRONG_TYPE");
    }
  });

  it("takes when from either tier, and any age, spelling or line ending in an audit", async () => {
    const chain = new Case();
    await chain.forge(
      alice,
      "J",
      { when: undefined, time_anchor: null },
      { when: 1, jep_rid: randomUUID().toUpperCase() },
    );
    await chain.forge({ ...alice, id: `${alice.id}#key-1` }, "T", { when: 4e9 });
    const verdict = await verifyChain(` ${chain.lines.join("\r\n\r\n")}\r\n`);
    assert.deepEqual([verdict.result, verdict.state, verdict.warnings], ["VALID", "TERMINATED_ARCHIVED", []]);
  });

  it("encrypts Tiers 2 and 3 as a JWE, which only the auditor opens", async () => {
    const auditor = auditKey();
    const chain = new Case();
    const first = await chain.add(alice, JUDGE, { encryptTo: auditor.id });
    assert.ok(!Buffer.from(first.jws.split(".")[1]!, "base64url").includes("based_on"));
    await chain.add(alice, JUDGE, { auditKeys: [auditor] });
    assert.equal(await chain.outcome({ auditKeys: [auditKey(), auditor] }), "ACTIVE");
    await assert.rejects(chain.verify({ auditKeys: [auditKey()] }), {
      name: "UnavailableError",
      code: "PAYLOAD_ENCRYPTED",
    });
    await assert.rejects(new Case().add(alice, JUDGE, { encryptTo: bob.id }), { code: "WRONG_KEY" });
  });

  it("checks the known extensions, keeps unknown ones, and lets none alter a core field", async () => {
    const extensions = {
      contextual_evidence: {
        tee_type: "Intel-TDX",
        format: "eat" as const,
        evidence: "AAAA",
        timestamp: WHEN,
      },
      jurisdiction: { governing_law: "EU", retention_period_days: 30 },
      ai_act: { risk_level: "high" as const, human_oversight: true },
      "org.example.ward": { bed: 4 },
    };
    const { jws } = await new Case().add(alice, { ...JUDGE, extensions });
    assert.deepEqual(
      { ...(await readReceipt(jws)).payload },
      { ...extensions, when: WHEN, based_on: null, what: JUDGE.what },
    );
    for (const bad of [
      { contextual_evidence: { tee_type: "TDX" } },
      { ai_act: { risk_level: 3 } },
      { jurisdiction: {} },
    ]) {
      await assert.rejects(new Case().add(alice, { ...JUDGE, extensions: bad as never }), {
        code: "BAD_EXTENSION",
      });
      const { result, warnings } = await verifyChain(await new Case().forge(alice, "J", bad));
      assert.deepEqual([result, warnings[0]?.includes(Object.keys(bad)[0]!)], ["VALID", true]);
    }
    await assert.rejects(
      new Case().add(alice, { ...JUDGE, extensions: { based_on: "x" } }),
      /may not set based_on/,
    );
    const refusal = await new Case().add(alice, { ...JUDGE, type: "refuse", reason: "No consent" });
    assert.deepEqual(
      [refusal.verb, decode(refusal.jws).payload.refusal],
      ["REFUSE", { reason: "No consent" }],
    );
  });

  it("keeps keys in private files, encrypted under a passphrase", async () => {
    const [plain, locked, audit, account] = ["a", "b", "c", "d"].map((name) => join(tempFolder(), name)) as [
      string,
      string,
      string,
      string,
    ];
    assert.equal(await createJepKeyFile(plain, "P-256"), (await readReceiptSigner(plain)).id);
    assert.equal(await createJepKeyFile(audit, "X25519"), (await readAuditKey(audit)).id);
    assert.equal(accountSigner(await createKeyFile(account)).id, (await readReceiptSigner(account)).id);
    const id = await createJepKeyFile(locked, "Ed25519", { passphrase: "open" });
    assert.equal(JSON.parse(readFileSync(locked, "utf8")).secret.kdf, "scrypt");
    assert.equal((await readReceiptSigner(locked, { passphrase: "open" })).id, id);
    await assert.rejects(readReceiptSigner(locked, { env: {} }), { code: "PASSPHRASE_NEEDED" });
    await assert.rejects(readReceiptSigner(audit), { code: "WRONG_KEY" });
    await assert.rejects(createJepKeyFile(plain), { code: "FILE_EXISTS" });
    chmodSync(plain, 0o644);
    await assert.rejects(readReceiptSigner(plain), { code: "KEY_EXPOSED" });
  });
});
