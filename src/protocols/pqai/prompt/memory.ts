import { createCipheriv, createDecipheriv, randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { rm } from "node:fs/promises";
import { join, resolve, sep } from "node:path";
import { z } from "zod";
import type { KeyFileOptions } from "../../../chain/key-file";
import { Turns } from "../../../controller/turns";
import { canonicalJson } from "../../../core/canonical";
import { InputError, RejectedError } from "../../../core/errors";
import { quote, type Json } from "../../../core/json-value";
import { conform } from "../../../core/schema";
import { refuseNewer } from "../../../core/version";
import { readJson } from "../../../io/read-file";
import { writeJson } from "../../../io/write-file";
import { decode, tickSchema } from "../artefacts/encoding";
import { PqaiError } from "../errors";
import { createSeedFile, readSeedFile } from "../folder/key-file";
import type { ModelGuard } from "../guard/guard";
import { emptyMemoryFolder, fillMemoryFolder } from "./memory-folder";
import { memoryItemSchema, promptContentSchema, type PromptContent } from "./safe-prompt";

const MAX_STORE_BYTES = 8 * 1024 * 1024;

const storeSchema = z.strictObject({
  items: promptContentSchema.shape.memory_view,
  last_update_tick: tickSchema,
  /** The ids of the items that a SafePrompt has bound. */
  bound: z.array(z.string()),
});

type Store = z.infer<typeof storeSchema>;

const fileSchema = z.strictObject({
  version: z.literal(1),
  nonce: z.string(),
  ciphertext: z.string(),
  tag: z.string(),
});

export interface MemoryOptions extends KeyFileOptions {
  guard: Pick<ModelGuard, "requireRuntime" | "onLockdown">;
  /** The `/model_memory/` of PQAI §7.10.3: the one folder that the model's process may see. */
  modelFolder?: string;
}

export interface ViewOptions {
  /** Show only the items of these kinds. Default: all. Items are filtered first, then ordered by id. */
  kinds?: readonly string[];
  /** The content is for a SafePrompt, so the items in it may never change again (PQAI §7.10.8). */
  bind?: boolean;
}

/**
 * Secure Local Memory (PQAI §7.10): context that stays encrypted on this device, and reaches a model only
 * as PromptContent. Use one instance for a folder at a time.
 *
 * @example
 * const memory = await LocalMemory.open("memory", { guard });
 * await memory.remember({ id: "allergy", kind: "health", value: "penicillin" });
 * const input = await memory.promptContent("May I take this?", { kinds: ["health"] });
 */
export class LocalMemory {
  readonly #key: Buffer;
  readonly #turns = new Turns<"store">();
  readonly #unlisten: () => void;

  private constructor(
    private readonly path: string,
    key: Buffer,
    private readonly options: MemoryOptions,
  ) {
    this.#key = key;
    this.#unlisten = options.guard.onLockdown(
      () => void this.inTurn(() => this.discard()).catch(() => undefined),
    );
  }

  /** Opens the store in `dir`. Its key is made here on first use, and stays in that folder. */
  static async open(dir: string, options: MemoryOptions): Promise<LocalMemory> {
    const { modelFolder } = options;
    if (modelFolder !== undefined && (resolve(dir) + sep).startsWith(resolve(modelFolder) + sep)) {
      throw new InputError("BAD_OPTION", "the store must lie outside the folder that the model sees");
    }
    const keyFile = join(dir, "key.json");
    const key = existsSync(keyFile)
      ? (await readSeedFile(keyFile, ["memory"], options)).seed
      : await createSeedFile(keyFile, "memory", options);
    return new LocalMemory(join(dir, "store.json"), key, options);
  }

  /** Adds an item, or replaces the one with its id. */
  remember(item: { id: string; kind: string; value: Json }): Promise<void> {
    return this.withStore(async (store, tick) => {
      const added = conform(memoryItemSchema, { ...item, updated_tick: tick }, "the memory item");
      const items = [...without(store, added.id), added].sort((a, b) => (a.id < b.id ? -1 : 1));
      await this.save({ ...store, items, last_update_tick: tick });
    });
  }

  forget(id: string): Promise<void> {
    return this.withStore((store, tick) =>
      this.save({ ...store, items: without(store, id), last_update_tick: tick }),
    );
  }

  /** Exactly what the model is to receive. It is also put in `modelFolder`, if there is one. */
  promptContent(userText: string, { kinds, bind }: ViewOptions = {}): Promise<PromptContent> {
    return this.withStore(async (store) => {
      const memory_view = store.items.filter(({ kind }) => kinds?.includes(kind) ?? true);
      const content = decode(
        promptContentSchema,
        { user_text: userText, memory_view },
        "the prompt",
        "E_PROMPT_INVALID",
      );
      if (bind)
        await this.save({
          ...store,
          bound: [...new Set([...store.bound, ...memory_view.map(({ id }) => id)])],
        });
      if (this.options.modelFolder) await fillMemoryFolder(this.options.modelFolder, content);
      this.options.guard.requireRuntime();
      return content;
    });
  }

  /** Deletes everything. This is the user's own act, and the only way past a damaged store. */
  reset(): Promise<void> {
    return this.inTurn(async () => {
      await rm(this.path, { force: true });
      await this.discard();
    });
  }

  /** Removes the last prompt from the model's folder. */
  close(): Promise<void> {
    this.#unlisten();
    return this.inTurn(() => this.discard());
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    return this.#turns.take("store", work);
  }

  private withStore<T>(work: (store: Store, tick: number) => Promise<T>): Promise<T> {
    return this.inTurn(async () => {
      try {
        const tick = this.options.guard.requireRuntime();
        const store = await this.load();
        if (tick < store.last_update_tick) {
          throw new PqaiError(
            "E_TICK_INVALID",
            `the memory was last updated at tick ${store.last_update_tick}, after ${tick}`,
          );
        }
        return await work(store, tick);
      } catch (error) {
        if (error instanceof PqaiError) await this.discard();
        throw error;
      }
    });
  }

  private async discard(): Promise<void> {
    if (this.options.modelFolder) await emptyMemoryFolder(this.options.modelFolder);
  }

  private async load(): Promise<Store> {
    if (!existsSync(this.path)) return { items: [], last_update_tick: 0, bound: [] };
    const value = await readJson(this.path).catch(() => undefined);
    refuseNewer(value, 1, this.path);
    try {
      const { nonce, ciphertext, tag } = fileSchema.parse(value);
      const cipher = createDecipheriv("aes-256-gcm", this.#key, Buffer.from(nonce, "base64"), {
        authTagLength: 16,
      });
      cipher.setAuthTag(Buffer.from(tag, "base64"));
      const text = Buffer.concat([cipher.update(ciphertext, "base64"), cipher.final()]).toString();
      return storeSchema.parse(JSON.parse(text));
    } catch {
      throw new PqaiError(
        "E_RUNTIME_INVALID",
        `${this.path}: damaged, or under another key; only a reset clears it`,
      );
    }
  }

  private async save(store: Store): Promise<void> {
    const plaintext = Buffer.from(canonicalJson(store));
    if (plaintext.length > MAX_STORE_BYTES) {
      throw new InputError("MEMORY_FULL", `the memory may hold ${MAX_STORE_BYTES} bytes; forget some of it`);
    }
    const nonce = randomBytes(12);
    const cipher = createCipheriv("aes-256-gcm", this.#key, nonce);
    const ciphertext = Buffer.concat([cipher.update(plaintext), cipher.final()]).toString("base64");
    const file = {
      version: 1,
      nonce: nonce.toString("base64"),
      ciphertext,
      tag: cipher.getAuthTag().toString("base64"),
    };
    await writeJson(this.path, file, { mode: 0o600 });
  }
}

function without({ items, bound }: Store, id: string): Store["items"] {
  if (!bound.includes(id)) return items.filter((item) => item.id !== id);
  throw new RejectedError("MEMORY_BOUND", `a SafePrompt has bound the item ${quote(id)}; use a new id`);
}
