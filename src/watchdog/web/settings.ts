import { UnavailableError } from "../../core/errors";
import { refuseNewer } from "../../core/version";
import { request } from "../../io/request";
import type { PageConfig } from "../page-config";

function pageUrl(relative: string): string {
  return new URL(relative, document.baseURI).href;
}

/** A JSON file that was published with the page. */
export async function pageFile(name: string): Promise<unknown> {
  const reply = await request(pageUrl(name), { maxBytes: 16 * 1024 * 1024 });
  if (!reply.ok) throw new UnavailableError("FILE_MISSING", `${name}: the server answered ${reply.status}`);
  return reply.json();
}

export async function loadConfig(): Promise<PageConfig> {
  const config = (await pageFile("config.json")) as PageConfig;
  refuseNewer(config, 1, "config.json");
  return { ...config, subgraphUrl: pageUrl(config.subgraphUrl) };
}
