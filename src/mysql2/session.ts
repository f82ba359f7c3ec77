import type { QueryError } from "mysql2";
import type { Lease } from "../index.js";
import { captureContext } from "../internal/host.js";
import { base, type Command, type PooledConnection } from "./base.js";

const IN_TRANSACTION = 1;
const DEADLOCK = 1213;
const READ_ONLY = [1290, 1792, 1836];

/** What is known of one connection, from watching its commands. It sends none. */
export class Session {
  /** The open loan, if any. */
  lease: Lease<unknown> | undefined;
  /** Whether a borrower has the connection, and has yet to release it. */
  isHeld = false;
  /** Whether the connection has died, or is being closed by somebody other than the pool. */
  hasLeft = false;
  hasFoundReadOnly = false;
  /** The command that was added last. */
  latest: Command | undefined;
  /** The command of a `pool.query` or `pool.execute`, whose loan ends at its timeout. */
  lone: Command | undefined;
  #failed: { readonly command: Command; readonly error: Partial<QueryError> } | undefined;
  #overdue: { readonly command: Command; readonly error: unknown } | undefined;
  /** Stands in for `serverStatus` before mysql2 3.25. */
  #status = 0;

  constructor(readonly connection: PooledConnection) {
    connection.addCommand = (command) => {
      this.#watch(command);
      return base.Connection.prototype.addCommand.call(connection, command);
    };
  }

  get isBusy(): boolean {
    return this.#running !== undefined || this.connection._commands.length > 0;
  }

  /** An error carries no flags, so after one the server's view is not known. */
  get mayBeInTransaction(): boolean {
    const { latest } = this;
    const hasFailed = latest !== undefined && (latest === this.#failed?.command || isUnprepared(latest));
    return hasFailed || this.isBusy || this.isInTransaction();
  }

  /** The timeout's error, if a query runs past its `timeout` and nothing is queued behind it. */
  get overdue(): unknown {
    const isAlone = this.#overdue?.command === this.#running && this.connection._commands.length === 0;
    return isAlone ? this.#overdue?.error : undefined;
  }

  /** By the server's latest flags, unless a deadlock has rolled the transaction back since. */
  isInTransaction(after = this.latest): boolean {
    if (((this.connection.serverStatus ?? this.#status) & IN_TRANSACTION) === 0) return false;
    return this.#failed?.command !== after || this.#failed?.error.errno !== DEADLOCK;
  }

  /** A command holds its rows, which an idle connection must not keep in memory. */
  forgetAnswered(): void {
    if (!this.isBusy && this.latest !== this.#failed?.command) this.latest = this.lone = undefined;
  }

  /** Fails every pending and later command with `reason`, and ignores the server. The socket stays open. */
  cutOff(reason: unknown): void {
    const { connection } = this;
    const running = this.#running;
    // A command that has timed out has been told.
    if (running !== undefined && running !== this.#overdue?.command) fail(running, reason);
    for (let next; (next = connection._commands.shift()) !== undefined;) fail(next, reason);
    connection._fatalError = reason;
    connection.addCommand = (command) => fail(command, reason);
  }

  /** mysql2 still has a command as its current one while it reports the command's end. */
  get #running(): Command | undefined {
    const { _command: command, _paused: isPaused } = this.connection;
    if (!command || command === this.#failed?.command) return undefined;
    return command.next !== null || isPaused ? command : undefined;
  }

  #watch(command: Command): void {
    this.latest = command;
    if (this.connection.serverStatus === undefined) {
      command.on(
        "result",
        (it: { serverStatus?: number }) => (this.#status = it.serverStatus ?? this.#status),
      );
    }
    const { onResult } = command;
    if (onResult === undefined) {
      command.on(base.Connection.errorMonitor, (error: QueryError) => this.#note(command, error));
      return;
    }
    const inCallersContext = captureContext();
    command.onResult = (...results) => {
      if (results[0]) this.#note(command, results[0]);
      inCallersContext(() => onResult.apply(command, results));
    };
  }

  #note(command: Command, error: Partial<QueryError>): void {
    if (error.code !== "PROTOCOL_SEQUENCE_TIMEOUT") {
      this.#failed = { command, error };
      this.hasFoundReadOnly ||= READ_ONLY.includes(error.errno ?? 0);
      return;
    }
    this.#overdue = { command, error };
    // mysql2's `pool.query` and `pool.execute` release at the first `end`.
    if (command === this.lone) process.nextTick(() => command.emit("end"));
  }
}

/** An `execute` is two commands. Until the statement is prepared, the first of them answers the caller. */
function isUnprepared(command: Command): boolean {
  return "statement" in command && command.statement === undefined;
}

function fail(command: Command, reason: unknown): Command {
  clearTimeout(command.queryTimeout ?? undefined);
  process.nextTick(() => {
    if (isUnprepared(command)) return;
    if (command.onResult !== undefined) command.onResult(reason);
    else if (command.listenerCount("error") > 0) command.emit("error", reason);
  });
  return command;
}
