import { formatEther } from "viem";
import type { Block } from "../../chain/rpc-values";
import type { Service } from "../service";

/** Warns when the balance is below the floor, or would not last another day like the last. */
export async function checkBalance(
  { store, node, config, metrics, alerts }: Service,
  head: Block,
): Promise<void> {
  const balance = await node.balance();
  const { gas } = await store.db
    .selectFrom("transactions")
    .select((eb) => eb.fn.sum<number | string | null>("gas_used").as("gas"))
    .where("created_at", ">", config.now() - 86_400_000)
    .executeTakeFirstOrThrow();
  const day = BigInt(gas ?? 0) * ((head.baseFeePerGas ?? 0n) + (await node.priorityFee(head)));
  const wanted = day > config.minBalance ? day : config.minBalance;
  metrics.balance.set(Number(balance));
  const problem = `${config.account.address} holds ${formatEther(balance)}; keep it above ${formatEther(wanted)}`;
  alerts.set("balance_low", balance < wanted && problem);
}
