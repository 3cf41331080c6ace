import { keccak256, stringToHex } from "viem";
import { appointSigner, closeLog, openLog } from "../../src/chain/anchor";
import { anchorCheckpointsCall } from "../../src/chain/checkpoints";
import * as delegation from "../../src/chain/delegations";
import { DRIFTS, REVOCATION_REASONS } from "../../src/chain/enums";
import { addressKeyId, modelId } from "../../src/chain/ids";
import { revokeKey } from "../../src/chain/keys";
import { linkLog, ProfileClient, registerModel, reportDrift, rotateProfile } from "../../src/chain/profiles";
import { privateKeySigner, type Signer } from "../../src/chain/signer";
import type { Write } from "../../src/chain/write";
import type { Hex } from "../../src/core/checkpoint";
import { RejectedError } from "../../src/core/errors";
import { ExampleLog } from "../../src/devnet/example-log";
import type { TestChain } from "./chain";

/** Seeded, random use of all four contracts. It keeps every id that it tried, whether or not the call went through. */
export class RandomHistory {
  readonly accounts: Signer[];
  readonly logs: ExampleLog[] = [];
  readonly models: { id: Hex; owner: Signer }[] = [];
  readonly delegations: { id: Hex; parties: [Signer, Signer] }[] = [];
  readonly keys: { owner: Hex; keyId: Hex }[] = [];
  #draws = 0;

  constructor(
    readonly chain: TestChain,
    readonly seed: number,
  ) {
    this.accounts = [0, 1, 2].map(() => this.#signer());
  }

  async run(steps: number) {
    const kinds = [
      this.#anchor,
      this.#anchor,
      this.#log,
      this.#key,
      this.#model,
      this.#delegate,
      this.#delegate,
    ];
    for (let step = 0; step < steps; step++) {
      await (this.logs.length < 2 ? this.#open : this.#pick(kinds))().catch((error) => {
        if (!(error instanceof RejectedError)) throw error;
      });
    }
  }

  #hash = () => keccak256(stringToHex(`${this.seed}, ${this.#draws++}`));
  #below = (limit: number) => Number(BigInt(this.#hash()) % BigInt(limit));
  #signer = () => privateKeySigner(this.#hash());
  /** One of the last few, which are the likeliest to be still in use. */
  #recent = <T>(items: T[]) => this.#pick(items.slice(-3));
  #pick = <T>(items: readonly T[]) => items[this.#below(items.length)]!;
  #send = async (signer: Signer, write: Write) => {
    await this.chain.send(signer, write);
  };

  #anchor = async () => {
    const { network, payer, anvil, connection } = this.chain;
    await anvil.setTime((await connection.head()).time + this.#below(8 * 3_600) * 1_000);
    const items = [];
    for (let count = 1 + this.#below(3); count > 0; count--) {
      const batch = { records: 2 + this.#below(9), pauses: this.#below(3), sealedAt: this.#draws };
      items.push(await this.#recent(this.logs).grow(network, batch));
    }
    await payer.submit(anchorCheckpointsCall(network, [...items, ...items.slice(0, this.#below(2))]));
  };

  #open = async (owner = this.#pick(this.accounts), predecessor?: Hex) => {
    const log = new ExampleLog(`log ${this.#draws}`, owner);
    log.signer = this.#signer();
    this.logs.push(log);
    await this.#send(owner, openLog({ name: log.name, signer: log.signer.address, predecessor }));
  };

  #log = async () => {
    const [choice, log, signer] = [this.#below(4), this.#recent(this.logs), this.#signer()];
    if (choice < 2) return this.#open();
    if (choice === 2) {
      await this.#send(log.owner, closeLog(log.id, this.#below(2)));
      return this.#open(log.owner, log.id);
    }
    await this.#send(log.owner, appointSigner(log.id, signer.address));
    log.signer = signer;
  };

  #key = async () => {
    const log = this.#pick(this.logs);
    const revoker = this.#pick([log.signer, log.owner, ...this.accounts]);
    const keyId = this.#below(3) === 0 ? this.#hash() : addressKeyId(log.signer.address);
    this.keys.push({ owner: revoker.address, keyId });
    const details = { reason: this.#pick(REVOCATION_REASONS), compromisedAt: this.#below(2) * 5_000 };
    await this.#send(
      revoker,
      revokeKey(keyId, { ...details, successor: this.#pick([undefined, this.#hash()]) }),
    );
  };

  #model = async () => {
    const log = this.#recent(this.logs);
    const choice = this.models.length === 0 ? 0 : this.#below(7);
    if (choice === 0) {
      const name = `model ${this.#draws}`;
      this.models.push({ id: modelId(log.owner.address, name), owner: log.owner });
      return this.#send(log.owner, registerModel(name, { logId: this.#pick([undefined, log.id]) }));
    }
    const { id, owner } = this.#recent(this.models);
    if (choice === 1) return this.#send(owner, linkLog(id, log.id));
    const head = (await new ProfileClient(this.chain.connection).model(id))?.head;
    if (head && choice < 5)
      return this.#send(owner, reportDrift(id, { profileHash: head, drift: this.#pick(DRIFTS) }));
    const hashes = [
      "profileHash",
      "modelHash",
      "configHash",
      "fingerprintHash",
      "probeSetHash",
      "schemaHash",
    ];
    const profile: any = Object.fromEntries(hashes.map((name) => [name, this.#hash()]));
    const rest = {
      parent: head,
      alignmentTick: this.#draws,
      expiryTick: 2 ** 40,
      uri: "urn:x",
      reason: "new",
    };
    return this.#send(owner, rotateProfile(id, { ...profile, ...rest }));
  };

  #delegate = async () => {
    const known = this.delegations.length > 0 ? this.#recent(this.delegations) : undefined;
    const found =
      known && (await new delegation.DelegationClient(this.chain.connection).delegation(known.id));
    if (!known || !found || !["proposed", "active", "frozen"].includes(found.state) || this.#below(8) === 0) {
      const parent = found?.live ? known : undefined;
      const parties: [Signer, Signer] = [parent?.parties[1] ?? this.#pick(this.accounts), this.#signer()];
      const terms = {
        delegate: parties[1].address,
        parent: parent?.id,
        permissions: 2n ** 255n + 15n,
        acceptBy: 2 ** 50,
        expiresAt: 2 ** 51,
        governors: this.accounts.map(({ address }) => address),
        subject: this.#hash(),
      };
      this.delegations.push({ id: delegation.delegationId(parties[0].address, terms), parties });
      return this.#send(parties[0], delegation.proposeDelegation(terms));
    }
    const { id, parties } = known;
    const choice = this.#below(6);
    if (found.state === "proposed") {
      return this.#send(
        parties[1],
        (choice === 0 ? delegation.cancelDelegation : delegation.acceptDelegation)(id),
      );
    }
    if (found.state === "frozen") {
      const vote = delegation.resolveDispute(id, { round: found.disputes, valid: choice < 3 });
      for (const governor of this.accounts.slice(1)) await this.#send(governor, vote);
      return;
    }
    if (choice === 0) return this.#send(parties[0], delegation.withdrawDelegation(id));
    if (choice < 4) return this.#send(parties[1], delegation.disputeDelegation(id, this.#hash()));
    const request = delegation.terminateDelegation(id, { destructionProof: choice === 4 ? id : undefined });
    for (const party of parties) await this.#send(party, request);
  };
}
