import { Alerts } from "../../controller/alerts";
import type { GateHost } from "../../controller/gate";
import { UnavailableError } from "../../core/errors";

/** Where an oracle or enforcement point logs and alerts. A controller is one. Alerts default to stderr. */
export type KtpHost = Pick<GateHost, "ledger"> & Partial<Pick<GateHost, "alert" | "counts">>;

export function alertOf(host: KtpHost, now: () => number): GateHost["alert"] {
  return host.alert?.bind(host) ?? new Alerts({}, now).raise;
}

export function notOpen(what: string): never {
  throw new UnavailableError(
    "NOT_OPEN",
    `${what} is not open: call open({ ledger }), or open its controller`,
  );
}
