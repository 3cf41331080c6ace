import { chainLabel } from "../../chain/network";
import { privateRpcUrls, readNetwork } from "../../chain/network-file";
import { startSubgraph } from "../../devnet/subgraph/start";
import type { SubgraphCommandOptions } from "../commands/subgraph";
import { inline, note, report, warn } from "../output";
import { stopped, stopSignal } from "../stop-signal";

export async function subgraph(options: SubgraphCommandOptions): Promise<void> {
  const { dir, host, port, poll: pollMs } = options;
  const network = await readNetwork(options.network);
  const rpcUrls = await privateRpcUrls();
  const stop = stopped(stopSignal());
  const onProblem = (message: string): void => warn(inline(message));
  const running = await startSubgraph({ network, rpcUrls, dir, host, port, pollMs, onProblem });
  report(options, { url: running.url }, `Serving the subgraph of ${chainLabel(network)} at ${running.url}`);
  // Whatever keeps it from catching up has already been shown as a warning.
  running.indexed().then(
    (block) => note(`Caught up at block ${block}.`),
    () => undefined,
  );
  await stop;
  await running.close();
}
