import { join } from "node:path";
import { readKeyAddress, readKeyFile, type KeyFileOptions } from "../chain/key-file";
import type { Signer } from "../chain/signer";
import type { Hex } from "../core/checkpoint";
import { InputError } from "../core/errors";
import { unlessMissing } from "../io/stored";

/** `next` is the signing key that a rotation under way brings in. */
export type KeyRole = "owner" | "signer" | "next";

/** The key files of a ledger. It looks at them anew each time, so it follows a rotation by another process. */
export class Keyring {
  readonly #unlocked = new Map<Hex, Promise<Signer>>();

  constructor(
    readonly dir: string,
    readonly options: KeyFileOptions = {},
  ) {}

  path(role: KeyRole): string {
    return join(this.dir, "keys", `${role}.json`);
  }

  retiredPath(address: Hex): string {
    return join(this.dir, "keys", "retired", `${address.toLowerCase()}.json`);
  }

  address(role: KeyRole): Promise<Hex | undefined> {
    return unlessMissing(readKeyAddress(this.path(role)));
  }

  /** Each key is unlocked once: that is slow, and a token locks itself after a few wrong PINs. */
  async unlock(role: KeyRole): Promise<Signer | undefined> {
    const address = await this.address(role);
    if (address === undefined) return undefined;
    const unlocking = this.#unlocked.get(address) ?? readKeyFile(this.path(role), this.options);
    this.#unlocked.set(address, unlocking);
    try {
      const signer = await unlocking;
      if (signer.address === address) return signer;
    } catch (error) {
      if (error instanceof InputError && error.code === "BAD_PIN") throw error;
      this.#unlocked.delete(address);
      return unlessMissing(Promise.reject(error));
    }
    // A rotation replaced the file between the two readings.
    this.#unlocked.delete(address);
    return this.unlock(role);
  }

  /** The signing key in use. */
  async signer(): Promise<Signer> {
    const signer = await this.unlock("signer");
    if (signer) return signer;
    const message = `${this.path("signer")}: the signing key is missing; restore it, or run tml key rotate`;
    throw new InputError("NO_SIGNER", message);
  }

  /** What a signing key is to this ledger, if anything. */
  async roleOf(address: Hex): Promise<"signer" | "next" | "retired" | undefined> {
    const same = (held: Hex | undefined): boolean => held?.toLowerCase() === address.toLowerCase();
    // A key moves from next to signer to retired, so looking in that order cannot miss it.
    if (same(await this.address("next"))) return "next";
    if (same(await this.address("signer"))) return "signer";
    return (await unlessMissing(readKeyAddress(this.retiredPath(address)))) && "retired";
  }
}
