import { TLSSocket } from "node:tls";
import { concatBytes, toHex, utf8ToBytes } from "../../../core/bytes";
import { expandSecret } from "../artefacts/secret";
import { PqaiError } from "../errors";

const sessions = new WeakMap<TLSSocket, TlsSession>();

/**
 * A TLS 1.3 connection, to which prompts and consent are bound. Only a socket makes one, so a request's
 * JSON cannot pose as a session.
 *
 * @example
 * const { exporterHash } = TlsSession.of(request.socket); // the same at both ends
 */
export class TlsSession {
  readonly exporterHash: string;
  readonly #socket: TLSSocket;
  #stale = false;

  private constructor(socket: TLSSocket) {
    const exported = (label: string): Buffer => socket.exportKeyingMaterial(32, label, Buffer.alloc(0));
    // PQAI §9.1, with the channel binding of RFC 9266 as the session's id.
    const info = concatBytes(utf8ToBytes("PQAI-EXPORTER"), exported("EXPORTER-Channel-Binding"));
    this.exporterHash = toHex(expandSecret(exported("EXPERIMENTAL-PQAI"), info));
    this.#socket = socket;
  }

  /** The session of a socket that has finished its handshake. */
  static of(socket: unknown): TlsSession {
    if (!(socket instanceof TLSSocket) || socket.getProtocol() !== "TLSv1.3" || !socket.getPeerFinished()) {
      throw new PqaiError(
        "E_TRANSPORT_INVALID",
        "expected a connection that has finished a TLS 1.3 handshake",
      );
    }
    const session = sessions.get(socket) ?? new TlsSession(socket);
    sessions.set(socket, session);
    return session;
  }

  /** False once the connection has closed, or has met a stale tick. */
  get usable(): boolean {
    return !this.#stale && !this.#socket.destroyed;
  }

  /** Ends the session's use for PQAI, for good (PQAI §9.2). */
  invalidate(): void {
    this.#stale = true;
  }
}
