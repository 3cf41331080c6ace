import { oversee } from "../../controller/oversee";
import { report, warn, type OutputOptions } from "../output";

export interface UnlockArguments extends OutputOptions {
  dir: string;
  operator: string;
  reason: string;
}

export async function unlock(options: UnlockArguments): Promise<void> {
  const { dir, operator, reason } = options;
  const logged = await oversee(dir, (ledger) => ledger.unlock({ operator, reason }), {
    holder: "tml unlock",
    onWarning: ({ message }) => warn(message),
  });
  report(options, logged, `Unlocked, in entry ${logged.index}. The seed that failed is due again.`);
}
