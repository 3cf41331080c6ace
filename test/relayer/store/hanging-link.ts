import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Socket } from "node:net";

/** Makes the limits that a session has on idling a hundred times shorter. One that it lacks stays 0, or none. */
const HASTEN = `select set_config(name, (setting::int / 100)::text, false) from pg_settings
  where name in ('idle_session_timeout', 'idle_in_transaction_session_timeout')`;

/** A Query message of PostgreSQL's protocol. */
function queryMessage(text: string) {
  const message = Buffer.from(`Q....${text}\0`);
  message.writeInt32BE(message.length - 1, 1);
  return message;
}

/** A loopback relay to PostgreSQL, through which a client can seem to hang: its sessions stay open, and silent. */
export async function startHangingLink(database: string) {
  const url = new URL(database);
  const [host, port] = [url.hostname, Number(url.port)];
  const sessions: { client: Socket; server: Socket }[] = [];
  const relay = createServer((client) => {
    const server = connect(port, host);
    for (const socket of [client, server]) socket.on("error", () => undefined);
    client.pipe(server).pipe(client);
    sessions.push({ client, server });
  }).listen(0, "127.0.0.1");
  await once(relay, "listening");
  url.port = String((relay.address() as AddressInfo).port);

  /** The client finds its sessions ended, and may open new ones. */
  const resume = () => {
    for (const { client, server } of sessions.splice(0))
      for (const socket of [client, server]) socket.destroy();
  };
  return {
    url: url.href,
    /** The server's patience then runs out a hundred times as fast, so that a test need not wait for it. */
    hang() {
      for (const { client, server } of sessions) {
        client.unpipe();
        server.unpipe().write(queryMessage(HASTEN));
      }
    },
    resume,
    close: () => (resume(), once(relay.close(), "close")),
  };
}
