import { once } from "node:events";
import { request, type IncomingMessage } from "node:http";
import { text } from "node:stream/consumers";

/** GETs a URL, or POSTs a body as `curl -d` does. Unlike fetch, it sends any header, and only those given. */
export async function call(url: string, body?: unknown, headers: Record<string, string> = {}) {
  const raw = typeof body === "string" || body instanceof Uint8Array ? body : JSON.stringify(body);
  const type = body === undefined ? {} : { "content-type": "application/x-www-form-urlencoded" };
  const sent = request(url, {
    method: body === undefined ? "GET" : "POST",
    headers: { ...type, ...headers },
    agent: false,
  });
  sent.on("error", () => undefined).end(raw);
  const [response] = (await once(sent, "response")) as [IncomingMessage];
  const content = await text(response);
  const json = response.headers["content-type"]?.includes("json");
  return { status: response.statusCode!, body: (json ? JSON.parse(content) : content) as any };
}
