import { request } from "../io/request";
import { baseUrl } from "./allow-list";
import type { BitcoinNetwork, HeaderSource } from "./header";
import { remoteSource, sourceFault } from "./remote-source";

/**
 * Headers from an Esplora API. It runs in a browser.
 *
 * @example
 * const source = esploraSource("https://blockstream.info/api", "mainnet");
 */
export function esploraSource(url: string, network: BitcoinNetwork): HeaderSource {
  const base = baseUrl(url);
  const get = async (route: string): Promise<string | undefined> => {
    const { status, body } = await request(`${base}${route}`, { maxBytes: 65_536 });
    if (status === 404) return undefined;
    if (status !== 200) throw sourceFault(url, `answered ${status}`);
    return new TextDecoder().decode(body).trim();
  };
  return remoteSource(url, network, {
    idAt: (height) => get(`/block-height/${height}`),
    headerOf: (id) => get(`/block/${id}/header`),
  });
}
