import type { PoolClient } from "pg";
import { attempt } from "../internal/attempt.js";
import { readClock } from "../internal/clock.js";
import type { Deadlines } from "../internal/deadlines.js";
import { intercept } from "./intercept.js";
import type { Session } from "./session.js";

/** How long a request to cancel has to arrive. Its socket keeps the process alive meanwhile. */
const CANCEL_MS = 5000;
/** PgBouncer 1.18 exits if the socket of a cancel that it is passing on is closed. TCP has given up after this long. */
const LINGER_MS = 120_000;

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
 * does not notice that its socket has closed. `client` must never be used again. `then` is called once: when
 * the request has ended, or after 5 s.
 *
 * pg-native is left out, since its way to cancel blocks the event loop for as long as the server takes to answer.
 */
export function cancelQuery(
  { client, peer }: Pick<Session, "client" | "peer">,
  newClient: () => PoolClient,
  deadlines: Deadlines,
  then: () => void,
): void {
  const { connection: own, host, port, processID, secretKey } = client as unknown as Innards;
  if (own === undefined || typeof processID !== "number") return then();
  let connection: Connection | undefined;
  let [isSent, isOver] = [false, false];
  const stopWaiting = (): void => {
    if (isOver) return;
    isOver = true;
    then();
  };
  const finish = (): void => {
    deadlines.cancel(deadline);
    if (connection?.stream !== own.stream) void attempt(() => connection?.stream.destroy());
    stopWaiting();
  };
  let deadline = deadlines.add(readClock() + CANCEL_MS, {
    expire() {
      if (!isSent) return finish();
      connection?.stream.unref?.();
      deadline = deadlines.add(readClock() + LINGER_MS - CANCEL_MS, { expire: finish });
      stopWaiting();
    },
  });
  const send = (via: Connection): void => {
    if (via.stream === own.stream) return finish();
    // Once the query has ended, pg would send the next in its queue.
    own.stream.pause?.();
    via.on("error", finish).on("end", finish);
    via.on(via.ssl ? "sslconnect" : "connect", () => {
      isSent = true;
      via.cancel(processID, secretKey);
    });
    if (via.ssl && via.sslNegotiation !== "direct") via.on("connect", () => via.requestSsl());
    // The socket goes to the client's own address, and TLS still checks the name. Another port means a tunnel.
    if (peer?.address !== undefined && peer.port === port)
      intercept(via.stream, "connect", (connect) => connect([port, peer.address]));
    if (host.startsWith("/")) via.connect(`${host}/.s.PGSQL.${port}`);
    else via.connect(port, host);
  };
  try {
    // A client that is never connected has the socket and the TLS settings that the config asks for.
    connection = (newClient() as unknown as Innards).connection;
    send(connection as Connection);
  } catch {
    finish();
  }
}
