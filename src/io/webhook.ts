import { UnavailableError } from "../core/errors";
import { publicUrl, request } from "./request";

/** Posts `payload` as JSON, and throws `UnavailableError` unless the receiver accepts it. */
export async function postWebhook(url: string, payload: unknown): Promise<void> {
  const { ok, status } = await request(url, { json: payload, timeoutMs: 10_000 });
  if (!ok)
    throw new UnavailableError("WEBHOOK_FAILED", `the webhook at ${publicUrl(url)} answered ${status}`);
}
