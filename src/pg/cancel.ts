import type { PoolClient } from "pg";
import { attempt } from "../internal/attempt.js";
import { readClock } from "../internal/clock.js";
import type { Deadlines } from "../internal/deadlines.js";

/** How long a request to cancel may keep its socket. */
const CANCEL_MS = 5000;

interface Connection {
  readonly ssl?: unknown;
  readonly sslNegotiation?: string;
  readonly stream: { destroy(): unknown; pause?(): unknown; unref?(): unknown };
  on(event: string, listener: () => void): Connection;
  connect(portOrPath: number | string, host?: string): void;
  requestSsl(): void;
  cancel(processID: number, secretKey: unknown): void;
}

interface Innards {
  readonly connection?: Connection;
  readonly host: string;
  readonly port: number;
  readonly processID?: number | null;
  readonly secretKey?: unknown;
}

/**
 * Asks the server, on a connection of its own, to cancel what `client` is running. A backend that waits for a lock
 * does not notice that its socket has closed. `client` must never be used again. `then` may be called more than once,
 * however the request ends.
 *
 * pg-native is left out, since its way to cancel blocks the event loop for as long as the server takes to answer.
 */
export function cancelQuery(
  client: PoolClient,
  newClient: () => PoolClient,
  deadlines: Deadlines,
  then: () => void,
): void {
  const { connection: own, host, port, processID, secretKey } = client as unknown as Innards;
  if (own === undefined || typeof processID !== "number") return then();
  const send = (): void => {
    // A client that is never connected has the socket and the TLS settings that the config asks for.
    const connection = (newClient() as unknown as Innards).connection as Connection;
    if (connection.stream === own.stream) return then();
    // Once the query has ended, pg would send the next in its queue.
    own.stream.pause?.();
    const finish = (): void => {
      deadlines.cancel(deadline);
      void attempt(() => connection.stream.destroy());
      then();
    };
    const deadline = deadlines.add(readClock() + CANCEL_MS, { expire: finish });
    connection.on("error", finish).on("end", finish);
    connection.on(connection.ssl ? "sslconnect" : "connect", () => connection.cancel(processID, secretKey));
    if (connection.ssl && connection.sslNegotiation !== "direct")
      connection.on("connect", () => connection.requestSsl());
    if (host.startsWith("/")) connection.connect(`${host}/.s.PGSQL.${port}`);
    else connection.connect(port, host);
    connection.stream.unref?.();
  };
  try {
    send();
  } catch {
    then();
  }
}
