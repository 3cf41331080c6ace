import { existsSync } from "node:fs";
import { stat } from "node:fs/promises";
import { resolve } from "node:path";
import type { KeyFileOptions } from "../../../chain/key-file";
import { InputError } from "../../../core/errors";
import { conform } from "../../../core/schema";
import { fileError } from "../../../io/read-file";
import { readSecret } from "../../../io/secret";
import { writeStored } from "../../../io/stored";
import { writeJson } from "../../../io/write-file";
import { readSettings } from "../../../ledger/folder";
import type { KeyRole, SigningKey } from "../artefacts/key";
import { httpTicks, localTicks } from "../guard/clock";
import { ModelGuard } from "../guard/guard";
import type { GuardOptions } from "../guard/options";
import { chatEndpoint, GREEDY_DECODING } from "../model/chat-endpoint";
import { parseDescription, type ModelDescription } from "../model/description";
import { probeSetSchema, type Infer } from "../model/fingerprint";
import { softwareAttester } from "../model/software-attester";
import { toleranceSchema } from "../model/tolerance";
import { createSeedFile, createSigningKeyFile, readSeedFile, readSigningKeyFile } from "./key-file";
import {
  keyPath,
  readChecked,
  readFolderSettings,
  readLedgerTrust,
  readTrust,
  settingPath,
  settingsPath,
  settingsSchema,
  trustPath,
} from "./settings";
import { STARTER_PROBES } from "./starter-probes";

export interface InitOptions
  extends KeyFileOptions, Pick<ModelDescription, "weights" | "rules" | "highRiskActions" | "build"> {
  /** Default: the ledger's model. */
  id?: string;
  /** An OpenAI-compatible API. Without one, give `loadGuard` a function. */
  endpoint?: { url: string; model?: string };
  /** The file of a probe set, which is copied. Default: a starter set. */
  probes?: string;
  /** The file of a tolerance profile, which is copied. Without one the mode is STRICT. */
  tolerance?: string;
}

export interface LoadOptions extends KeyFileOptions, Partial<Omit<GuardOptions, "model">> {
  /** Asks the model, in place of the settings' endpoint. */
  infer?: Infer;
}

const ROLES = ["tick", "attestation", "ledger", "governance"] as const;

/**
 * Sets a ledger up for PQAI: `pqai/` gets the settings, the probe set and the public keys, and `keys/pqai/`
 * the secret ones.
 *
 * @example
 * await initPqai("ledger", { weights: "models/triage", endpoint: { url: "http://127.0.0.1:8000/v1" } });
 */
export async function initPqai(dir: string, options: InitOptions): Promise<void> {
  const { modelId } = await readSettings(dir);
  if (existsSync(settingsPath(dir)))
    throw new InputError("PQAI_EXISTS", `${settingsPath(dir)} exists; edit it, then rotate`);
  const { id = modelId, endpoint, highRiskActions = [], build = {} } = options;
  const [weights, rules] = [
    await existing(options.weights),
    options.rules && (await existing(options.rules)),
  ];
  const probeSet = options.probes ? await readChecked(options.probes, probeSetSchema) : STARTER_PROBES;
  const tolerance = options.tolerance ? await readChecked(options.tolerance, toleranceSchema) : undefined;
  const declared = { id, weights, rules, highRiskActions, sandbox: {}, tooling: {}, constraints: {}, build };
  parseDescription({ ...declared, probeSet, tolerance, infer: () => "" });
  const given = {
    version: 1,
    model: { ...declared, probes: "probes.json", tolerance: tolerance && "tolerance.json" },
    endpoint: endpoint && { url: endpoint.url, model: endpoint.model ?? id, decoding: GREEDY_DECODING },
  };
  const settings = conform(settingsSchema, given, "the settings");

  // A restored ledger has a trust file and no keys. Its old entries still need the keys that are listed.
  const trust = existsSync(trustPath(dir))
    ? await readTrust(trustPath(dir))
    : { tick: [], attestation: [], ledger: [], governance: [] };
  for (const role of ROLES) {
    const path = keyPath(dir, role);
    // The keys of a set-up that was cut short are kept.
    const key = existsSync(path)
      ? readSigningKeyFile(path, [role], options)
      : createSigningKeyFile(path, role, options);
    trust[role] = [...new Set([...trust[role], (await key).publicKey])];
  }
  if (!existsSync(keyPath(dir, "salt"))) await createSeedFile(keyPath(dir, "salt"), "salt", options);
  await writeStored(trustPath(dir), trust);
  await writeJson(settingPath(dir, "probes.json"), probeSet);
  if (tolerance) await writeJson(settingPath(dir, "tolerance.json"), tolerance);
  await writeJson(settingsPath(dir), settings, { exclusive: true });
}

/**
 * The guard that a ledger's folder describes. The model's part of the settings is read again at each
 * inspection; the governance key is read only to rotate.
 *
 * @example
 * const guard = await loadGuard("ledger", { infer: (prompt) => model.answer(prompt) });
 */
export async function loadGuard(dir: string, options: LoadOptions = {}): Promise<ModelGuard> {
  const {
    tickUrl,
    attester: paths = {},
    mode,
    windows,
    inspectEveryMs,
    warningLimit,
  } = await readFolderSettings(dir);
  const key = (role: KeyRole): Promise<SigningKey> => readSigningKeyFile(keyPath(dir, role), [role], options);
  const model = (): Promise<ModelDescription> => describe(dir, options);
  await model();
  const measured = Object.fromEntries(
    Object.entries(paths).map(([name, path]) => [name, settingPath(dir, path)]),
  );
  return new ModelGuard({
    mode,
    inspectEveryMs,
    warningLimit,
    governanceKey: () => key("governance"),
    ...options,
    model,
    windows: { ...windows, ...options.windows },
    trust: options.trust ?? (await readLedgerTrust(dir)),
    ledgerKey: options.ledgerKey ?? (await key("ledger")),
    ticks: options.ticks ?? (tickUrl ? httpTicks(tickUrl) : localTicks(await key("tick"), options.now)),
    attester: options.attester ?? softwareAttester(await key("attestation"), measured),
    salt: options.salt ?? (await readSeedFile(keyPath(dir, "salt"), ["salt"], options)).seed,
  });
}

async function describe(dir: string, options: LoadOptions): Promise<ModelDescription> {
  const { model, endpoint } = await readFolderSettings(dir);
  const { probes, tolerance, weights, rules, constraints, ...declared } = model;
  const infer =
    options.infer ??
    (endpoint && chatEndpoint({ ...endpoint, apiKey: await readSecret("TML_MODEL_API_KEY", options.env) }));
  if (!infer)
    throw new InputError("NO_MODEL", `${settingsPath(dir)} names no endpoint through which to ask the model`);
  return parseDescription({
    ...declared,
    infer,
    weights: settingPath(dir, weights),
    rules: rules && settingPath(dir, rules),
    probeSet: await readChecked(settingPath(dir, probes), probeSetSchema),
    tolerance: tolerance && (await readChecked(settingPath(dir, tolerance), toleranceSchema)),
    // Decoding is part of a model's behaviour (PQAI §3.8); the URL at which it is served is not.
    constraints: {
      ...constraints,
      ...(endpoint && { served_model: endpoint.model, decoding: endpoint.decoding }),
    },
  });
}

async function existing(path: string): Promise<string> {
  await stat(path).catch((cause: unknown) => {
    throw fileError(path, cause);
  });
  return resolve(path);
}
