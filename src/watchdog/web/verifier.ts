import { Connection } from "../../chain/connection";
import { parseNetwork, type BitcoinSettings } from "../../chain/network";
import { at, InputError } from "../../core/errors";
import { parseJson } from "../../core/json";
import type { Proof } from "../../core/proof";
import { decodeText } from "../../io/text";
import { esploraSource } from "../../ots/esplora";
import type { HeaderSource } from "../../ots/header";
import { trustedHeaders } from "../../ots/trusted-headers";
import { checkProof } from "../../verify/check-proof";
import { parseProof, PROOF_LIMITS } from "../../verify/proof-schema";
import type { Verdict } from "../../verify/verdict";
import type { PageConfig } from "../page-config";
import { pageFile } from "./settings";

export interface Checked {
  proof: Proof;
  verdict: Verdict;
}

/** Checks a proof as `tml verify` does, against the network that was published with the page. */
export async function verifyFile(file: File, config: PageConfig): Promise<Checked> {
  if (file.size > PROOF_LIMITS.maxBytes) {
    throw new InputError(
      "FILE_TOO_LARGE",
      `${file.name}: larger than the limit of ${PROOF_LIMITS.maxBytes} bytes`,
    );
  }
  const bytes = new Uint8Array(await file.arrayBuffer());
  const value = at(file.name, () => parseJson(decodeText(bytes), PROOF_LIMITS));
  const proof = parseProof(value, file.name);
  const network = config.network && parseNetwork(config.network, "config.json");
  const headers = network?.bitcoin && (await headerSource(network.bitcoin));
  return { proof, verdict: await checkProof(proof, { chain: network && new Connection(network), headers }) };
}

async function headerSource(bitcoin: BitcoinSettings): Promise<HeaderSource | undefined> {
  const { network } = bitcoin;
  if (bitcoin.source === "file") return trustedHeaders(await pageFile(bitcoin.path), { network });
  return bitcoin.source === "esplora" ? esploraSource(bitcoin.url, network) : undefined;
}
