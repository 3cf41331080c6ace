import { existsSync } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { InputError, RejectedError, TmlError, UnavailableError } from "../../core/errors";
import { isObject, type Json } from "../../core/json-value";
import { conform } from "../../core/schema";
import { readJson } from "../../io/read-file";
import { request } from "../../io/request";
import { writeJson } from "../../io/write-file";

/** Carries the key of `controller/server.json`, with which `tml` commands reach this very server. */
export const LOCAL_KEY_HEADER = "tml-local-key";

const SERVER_FILE = z.object({
  version: z.literal(1, "this program reads version 1 only; upgrade it"),
  url: z.string(),
  key: z.string().regex(/^[\w-]+$/),
});

/** A gate's command may hash gigabytes. Node's fetch waits no longer than this for a reply to begin. */
const PATIENCE_MS = 300_000;

const pathIn = (dir: string): string => join(dir, "controller", "server.json");

/** Tells commands where the ledger's writer listens. Only the folder's owner can read the key. */
export function announceServer(dir: string, url: string, key: string): Promise<void> {
  const reachable = url.replace("//0.0.0.0:", "//127.0.0.1:").replace("//[::]:", "//[::1]:");
  return writeJson(pathIn(dir), { version: 1, url: reachable, key }, { mode: 0o600 });
}

export function withdrawServer(dir: string): Promise<void> {
  return rm(pathIn(dir), { force: true });
}

/** Posts to a server. `locked` is thrown if the server turns out to be another ledger's. */
export type ServerCall = (route: string, body: unknown, locked: Error) => Promise<unknown>;

/** The way to the server that last announced itself in `dir`, if any did. */
export function findServer(dir: string): ServerCall | undefined {
  const path = pathIn(dir);
  if (!existsSync(path)) return undefined;
  return async (route, body, locked) => {
    const { url, key } = conform(SERVER_FILE, await readJson(path), path);
    const reply = await request(url + route, {
      json: body,
      headers: { [LOCAL_KEY_HEADER]: key },
      maxBytes: 8 * 1024 * 1024,
      timeoutMs: PATIENCE_MS,
    });
    if (reply.status === 401) throw locked;
    if (reply.ok) return reply.json();
    throw failureOf(reply.status, reply.json());
  };
}

function failureOf(status: number, body: Json): TmlError {
  const { code, message } = isObject(body) && isObject(body.error) ? body.error : {};
  if (typeof code !== "string" || typeof message !== "string") {
    return new UnavailableError("BAD_REPLY", `the server answered ${status}`);
  }
  const Kind =
    status === 409 ? RejectedError : [400, 404, 413].includes(status) ? InputError : UnavailableError;
  return new Kind(code, message);
}
