import { setMaxListeners } from "node:events";
import type { Hono } from "hono";
import { destination, pino } from "pino";
import { checkDeployment } from "../chain/deploy";
import { InputError, UnavailableError } from "../core/errors";
import { isLoopback } from "../io/listen";
import { CalendarClient } from "../ots/calendar";
import { openHeaderSource } from "../ots/open-source";
import { hasKeys } from "./access/clients";
import { Alerts } from "./alerts";
import { relayerApi } from "./http/api";
import { Metrics } from "./metrics";
import { Node } from "./node";
import { configOf, type RelayerOptions } from "./options";
import { Sender } from "./sender/sender";
import type { Service } from "./service";
import { Stamper } from "./stamper";
import { fenced } from "./store/fence";
import { openStore } from "./store/open";
import { readSetting, writeSetting } from "./store/settings";

/** A relayer's parts, put together but not yet set in motion. */
export interface Replica {
  service: Service;
  api: Hono;
  sender: Sender;
  /** Absent if the network has no calendars. */
  stamper?: Stamper;
}

export async function openReplica(
  options: RelayerOptions,
  { stopping, wake }: Pick<Service, "stopping" | "wake">,
): Promise<Replica> {
  const config = configOf(options);
  // Every request to a node or a calendar listens to it.
  setMaxListeners(0, stopping);
  const { calendars, bitcoin } = config.network;
  const log = pino({ level: config.logLevel }, options.logTo ?? destination({ dest: 2, sync: true }));
  const metrics = new Metrics();
  const alerts = new Alerts(log, metrics, config.webhookUrl);
  const node = new Node(config, stopping);
  const client = calendars && new CalendarClient({ ...calendars, calendars: calendars.urls });
  const headers = bitcoin && bitcoin.source !== "file" ? await openHeaderSource(bitcoin) : undefined;
  const store = await openStore(options.database);
  const service = { config, store, node, log, metrics, alerts, stopping, wake };
  try {
    await checkAccess(service);
    await checkChain(service);
    await claimDatabase(service);
  } catch (error) {
    await store.close();
    throw error;
  }
  const asSender = { ...service, store: fenced(store, config.account.address) };
  const stamper = client && new Stamper(asSender, client, headers);
  return { service, api: relayerApi(service), sender: new Sender(asSender, service), stamper };
}

async function checkAccess({ store, config: { host } }: Service): Promise<void> {
  if (isLoopback(host) || (await hasKeys(store.db))) return;
  throw new InputError(
    "NO_KEYS",
    `refusing to listen on ${host} without API keys, since anyone could spend the gas; run "tml relayer keys create NAME"`,
  );
}

const MISTAKES = ["WRONG_CHAIN", "NO_CONTRACT", "NOT_CONFIGURED"];

/** A wrong chain or address stops the start. An outage does not, since requests can be stored without the chain. */
async function checkChain({ node, log }: Service): Promise<void> {
  try {
    await checkDeployment(node.connection);
  } catch (error) {
    if (!(error instanceof UnavailableError)) throw error;
    if (MISTAKES.includes(error.code)) throw new InputError(error.code, error.message);
    log.warn(`starting without the chain: ${error.message}`);
  }
}

/** A database's nonces and anchors mean nothing on another chain or contract. */
function claimDatabase({ store, config: { network } }: Service): Promise<void> {
  const deployment = `contract ${network.contracts.anchor.toLowerCase()} on chain ${network.chainId}`;
  return store.write(async (db) => {
    const claimed = await readSetting(db, "deployment");
    if (claimed === undefined) return writeSetting(db, "deployment", deployment);
    if (claimed === deployment) return;
    throw new InputError(
      "WRONG_DATABASE",
      `the database belongs to ${claimed}; use another for ${deployment}`,
    );
  });
}
