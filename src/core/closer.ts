import { checkFlag } from "../internal/checks.js";
import { timeoutError } from "../internal/errors.js";
import { NO_TERMS, readTerms, type Terms, unlessAborted } from "../internal/wait-options.js";
import { WaitQueue } from "../internal/wait-queue.js";
import type { CloseOptions } from "./config/options.js";
import type { Entry } from "./slots/entry.js";
import type { Shared } from "./slots/state.js";

/** A `ResourcePool` or a `KeyedPool`, as its `close` sees it. */
export interface Closing<T> {
  /** Refuses new callers. It must see to it that `Closer.drained` is called when the last slot has gone. */
  begin(): void;
  /** Rejects the waiters, and aborts the factories' signals. */
  abandon(): void;
  revoke(entry: Entry<T>): void;
  /** Closes the resources that may be lent, although they hold no slot. */
  closeDoubtful?(): void;
  /** What the slots are doing, for a timeout's message. */
  describe(): string;
}

/** The calls of `close`, and their wait for the pool to drain. */
export class Closer<T extends object> {
  #phase: "open" | "draining" | "drained" = "open";
  readonly #waiters: WaitQueue<void>;
  readonly #shared: Shared<T>;
  readonly #pool: Closing<T>;

  constructor(shared: Shared<T>, pool: Closing<T>) {
    const { kind, tag } = shared.settings.label;
    this.#shared = shared;
    this.#pool = pool;
    this.#waiters = new WaitQueue(shared.waits, {
      timeoutError: (waited) => timeoutError(`${kind}.close${tag}`, waited, pool.describe()),
      gaveUp: () => pool.abandon(),
    });
  }

  get phase(): "open" | "draining" | "drained" {
    return this.#phase;
  }

  async close(options: CloseOptions | undefined): Promise<void> {
    const terms = readTerms(options, 0, ["timeout", "signal", "force"]);
    const force = checkFlag("force", options?.force);
    if (this.#phase === "open") {
      this.#phase = "draining";
      this.#pool.begin();
    }
    if (!force) return await this.#wait(terms);
    const { timeout, signal } = terms;
    if (signal === undefined ? timeout > 0 : !signal.aborted) await this.#wait(terms)?.catch(() => undefined);
    this.#pool.abandon();
    this.#shared.force();
    this.#revokeAll();
    await this.#wait(NO_TERMS);
    // Some closes hold no slot, such as that of a resource which arrived after its `createTimeout`.
    await this.#shared.closes.whenEnded();
  }

  drained(): void {
    this.#phase = "drained";
    this.#waiters.resolveAll();
  }

  /** Each close runs user code, which may end another loan, or show that one which was guessed to have ended has not. */
  #revokeAll(): void {
    const { openLoans } = this.#shared;
    for (const entry of openLoans.toArray()) if (entry.state === "lent") this.#pool.revoke(entry);
    this.#pool.closeDoubtful?.();
    if (openLoans.toArray().length > 0) this.#revokeAll();
  }

  #wait(terms: Terms): Promise<void> | undefined {
    return this.#phase === "drained" ? void unlessAborted(terms) : this.#waiters.join(terms).promise;
  }
}
