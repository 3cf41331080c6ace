import { setTimeout as sleep } from "node:timers/promises";
import { InputError, messageOf } from "../core/errors";
import { formatTimestamp } from "../core/timestamp";
import { postWebhook } from "../io/webhook";

/** Something that an administrator must hear of, such as `TML_LOG_FAILURE`. It holds no private context. */
export interface Alert {
  code: string;
  message: string;
  timestamp: string;
}

export interface AlertOptions {
  /** Hears every alert. */
  onAlert?: (alert: Alert) => void;
  /** Gets alerts as JSON by POST, with three tries. Like stderr, it gets each code at most once a minute. */
  webhookUrl?: string;
  /** Default `process.stderr`. */
  stderr?: { write(text: string): unknown };
}

const QUIET_MS = 60_000;
const MAX_CODES = 1_000;
const RETRY_DELAYS_MS = [0, 250, 2_000];

/** Sends alerts to listeners, stderr and a webhook, without ever delaying or failing a decision. */
export class Alerts {
  readonly listeners = new Set<(alert: Alert) => void>();
  private readonly lastSent = new Map<string, number>();
  private readonly deliveries = new Set<Promise<void>>();

  constructor(
    private readonly options: AlertOptions,
    private readonly now: () => number,
  ) {
    const { webhookUrl: url, onAlert } = options;
    if (url !== undefined && !(URL.canParse(url) && /^https?:$/.test(new URL(url).protocol))) {
      throw new InputError("BAD_URL", "the webhook must be an http(s) URL");
    }
    if (onAlert) this.listeners.add(onAlert);
  }

  readonly raise = (code: string, message: string): void => {
    const time = this.now();
    const alert = { code, message, timestamp: formatTimestamp(time) };
    for (const listener of this.listeners) void this.tell(listener, alert);
    if (Math.abs(time - (this.lastSent.get(code) ?? -Infinity)) < QUIET_MS) return;
    if (this.lastSent.size >= MAX_CODES) this.lastSent.clear();
    this.lastSent.set(code, time);
    this.print(alert);
    if (this.options.webhookUrl === undefined) return;
    const delivery = this.deliver(this.options.webhookUrl, alert).finally(() =>
      this.deliveries.delete(delivery),
    );
    this.deliveries.add(delivery);
  };

  /** Lets the next alert with this code through at once, because its cause has ended. */
  rearm(code: string): void {
    this.lastSent.delete(code);
  }

  /** Waits for webhook deliveries under way. */
  async drain(): Promise<void> {
    await Promise.all(this.deliveries);
  }

  private async tell(listener: (alert: Alert) => unknown, alert: Alert): Promise<void> {
    try {
      await listener(alert);
    } catch (error) {
      this.print({
        ...alert,
        code: "TML_ALERT_UNDELIVERED",
        message: `a listener threw: ${messageOf(error)}`,
      });
    }
  }

  private async deliver(url: string, alert: Alert): Promise<void> {
    let cause = "";
    for (const delay of RETRY_DELAYS_MS) {
      if (delay > 0) await sleep(delay);
      try {
        return await postWebhook(url, alert);
      } catch (error) {
        cause = messageOf(error);
      }
    }
    this.print({ ...alert, code: "TML_ALERT_UNDELIVERED", message: `${alert.code}: ${cause}` });
  }

  private print(alert: Alert): void {
    try {
      (this.options.stderr ?? process.stderr).write(`${JSON.stringify(alert)}\n`);
    } catch {
      // Stderr may be a file on the very disk that has filled.
    }
  }
}
