import { base, type ConnectionConfig, copyOf, type PlainConnection, type PooledConnection } from "./base.js";

/** The connect attribute whose random value tells each of our connections from all others. */
const TAG = "pools_ts_session";

/** For each of the connect, a statement, and the wait for a killed thread to roll back. */
const STEP_TIMEOUT_MS = 10_000;
const LONGEST_POLL_MS = 250;
const GOODBYE_MS = 1000;

/** The config for one new connection. */
export function tagged(config: ConnectionConfig): ConnectionConfig {
  return copyOf(config, { connectAttributes: { ...config.connectAttributes, [TAG]: crypto.randomUUID() } });
}

/** Ends threads on the server, over one extra connection, which is open only while it has a thread to end. */
export class Killer {
  #victims = 0;
  #line: Promise<PlainConnection> | undefined;
  #lineClosed: Promise<void> = Promise.resolve();
  readonly #currentConfig: () => ConnectionConfig;

  constructor(currentConfig: () => ConnectionConfig) {
    this.#currentConfig = currentConfig;
  }

  /** Resolves when the thread has gone. The victim's socket must stay open until then, or its thread could leave unseen. */
  async kill(victim: PooledConnection): Promise<void> {
    const { threadId, config, stream } = victim;
    const port = stream.localPort;
    const line = (this.#line ??= this.#lineClosed.then(() => this.#open(config)));
    this.#victims++;
    try {
      const connection = await line;
      if (!(await isSameThread(connection, threadId, config, port))) {
        throw new Error(
          `pools-ts/mysql2 cannot show that thread ${threadId} is its own, and has not killed it`,
        );
      }
      await ask(connection, `KILL ${threadId}`).catch(async (error: unknown) => {
        if (await isListed(connection, threadId)) throw error;
      });
      await whenGone(connection, threadId);
    } finally {
      if (--this.#victims === 0) {
        this.#line = undefined;
        await (this.#lineClosed = line.then(hangUp, () => undefined));
      }
    }
  }

  /** It goes to the victim's server, with the pool's present password and none of the program's parsers. */
  #open(victim: ConnectionConfig): Promise<PlainConnection> {
    const { user, password, connectAttributes } = this.#currentConfig();
    const config = copyOf(victim, {
      ...(user === victim.user && { password }),
      connectAttributes,
      connectTimeout: STEP_TIMEOUT_MS,
      queryFormat: undefined,
      typeCast: true,
    });
    const connection = new base.Connection({ config }).on("error", () => connection.stream.destroy());
    return new Promise((resolve, reject) =>
      connection.connect((error) => (error ? reject(error) : resolve(connection))),
    );
  }
}

/**
 * A thread's number proves nothing: another server has the same numbers, and so has this one after a restart. The tag
 * is proof, where the server keeps attributes. Elsewhere the client's port is, unless a proxy has changed it.
 */
async function isSameThread(
  line: PlainConnection,
  id: number,
  config: ConnectionConfig,
  port?: number,
): Promise<boolean> {
  const tag = line.escape(config.connectAttributes?.[TAG]);
  const attributes = "performance_schema.session_account_connect_attrs";
  const byTag = `SELECT 1 FROM ${attributes} WHERE processlist_id = ${id} AND attr_value = ${tag}`;
  if ((await ask(line, byTag).catch(() => [])).length > 0) return true;
  return (
    port !== undefined &&
    isListed(line, id, ` AND user = ${line.escape(config.user)} AND host LIKE '%:${port}'`)
  );
}

async function isListed(line: PlainConnection, id: number, condition = ""): Promise<boolean> {
  return (
    (await ask(line, `SELECT 1 FROM information_schema.processlist WHERE id = ${id}${condition}`)).length > 0
  );
}

async function whenGone(line: PlainConnection, id: number): Promise<void> {
  const due = performance.now() + STEP_TIMEOUT_MS;
  for (let pause = 1; await isListed(line, id); pause = Math.min(2 * pause, LONGEST_POLL_MS)) {
    if (performance.now() > due)
      throw new Error(`Thread ${id} is still there ${STEP_TIMEOUT_MS} ms after its KILL`);
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}

function ask(line: PlainConnection, sql: string): Promise<readonly unknown[]> {
  return new Promise((resolve, reject) => {
    line.query({ sql, timeout: STEP_TIMEOUT_MS }, (error, rows) => {
      if (error === null) return resolve(rows as unknown[]);
      // The statements that are queued behind this one fail with the socket.
      if (error.code === "PROTOCOL_SEQUENCE_TIMEOUT") line.stream.destroy();
      reject(error);
    });
  });
}

/** Waits for the server to close, since the next extra connection may need this one's place. */
function hangUp(line: PlainConnection): Promise<void> {
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      line.stream.destroy();
      resolve();
    };
    const timer = setTimeout(finish, GOODBYE_MS);
    line.stream.once("close", finish);
    line.end((error) => error && finish());
  });
}
