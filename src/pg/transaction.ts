import type { Innards } from "./innards.js";

/** The key under which a client has its `Transaction`. A `WeakMap` would not find a client that a `Proxy` has wrapped. */
const KEY = Symbol("transaction");

export function findTransaction(client: object): Transaction | undefined {
  return (client as { [KEY]?: Transaction })[KEY];
}

/** What the server has said of one client's transaction: whether one is open, and whether the present borrower began it. */
export class Transaction {
  /** Whether the program has been told of the one that is open. */
  isReported = false;
  /** The server's letter for the state of the transaction, after the latest query. */
  #status = "I";
  /** What a statement's tag has said since that letter. A query of several may fail, and be released, before the next. */
  #tagSaysOpen: boolean | undefined;
  /** The queries that were pending when this loan began, and still are. */
  #queriesAhead = 0;
  /** Whether the client has been outside a transaction during this loan, with none of those queries left. */
  #hasBeenOutside = false;
  readonly #client: Innards;

  constructor(client: Innards) {
    this.#client = client;
    Object.defineProperty(client, KEY, { value: this, configurable: true });
    // Ahead of pg's own listener, which runs the query's callback, which may release the client.
    client.connection?.prependListener?.("readyForQuery", ({ status }) => {
      this.#status = status;
      this.#tagSaysOpen = undefined;
      if (this.#queriesAhead > 0) this.#queriesAhead--;
      this.#note(status !== "I");
    });
    client.connection?.prependListener?.("commandComplete", ({ text }) => {
      if (text === "BEGIN" || text === "START TRANSACTION") this.#tagSaysOpen = true;
      else if (text === "COMMIT" || text === "ROLLBACK") this.#tagSaysOpen = false;
    });
  }

  get isOpen(): boolean {
    return this.#tagSaysOpen ?? (this.#client.getTransactionStatus?.() ?? this.#status) !== "I";
  }

  /** Whether a transaction that is open now was begun by the present borrower. */
  get isBorrowers(): boolean {
    return this.#hasBeenOutside;
  }

  /** A loan begins behind `queriesAhead` queries of others. With `Infinity`, no transaction is this borrower's. */
  lent(queriesAhead: number): void {
    this.#queriesAhead = queriesAhead;
    this.#hasBeenOutside = false;
    this.#note(this.isOpen);
  }

  #note(isOpen: boolean): void {
    if (isOpen) return;
    this.isReported = false;
    if (this.#queriesAhead === 0) this.#hasBeenOutside = true;
  }
}
