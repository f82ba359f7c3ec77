import { type Caller, Part, type Parts } from "../core/index.js";
import { Alarm } from "../internal/alarm.js";
import { readClock } from "../internal/clock.js";

/** How often it is asked again whether the callers are likely to be served. */
const LOOK_MS = 100;

interface Failure {
  readonly error: unknown;
  /** Whether its caller gets another connect. Any other waits only for a client that is open. */
  readonly isRetried: boolean;
}

/** The failed connects that their callers have not heard of. Each hears once it is no longer likely to be served. */
export class HiddenFailures<T extends object> extends Part<T, Parts<T>> {
  readonly #latest = new Map<Caller<T>, Failure>();
  readonly #alarm = new Alarm(this.state.shared.waits, () => {
    this.#reveal();
    this.parts.changed();
  });
  readonly #isLikelyServed: () => boolean;

  constructor(parts: Parts<T>, isLikelyServed: () => boolean) {
    super(parts);
    this.#isLikelyServed = isLikelyServed;
  }

  /** Takes the failure of a queued caller's connect, and passes it on at once if it may not be hidden. */
  add(caller: Caller<T>, error: unknown, isRetried: boolean): void {
    if (!isRetried && !this.#isLikelyServed()) return this.#tell(caller, error);
    this.#latest.set(caller, { error, isRetried });
    if (!this.#alarm.isSet) this.#alarm.set(readClock() + LOOK_MS);
  }

  mayConnectFor(caller: Caller<T>): boolean {
    return this.#latest.get(caller)?.isRetried !== false;
  }

  review(): void {
    if (this.#alarm.isSet && (this.callers.queued === 0 || this.state.capacity.closed)) this.#reveal();
  }

  /** A restart is waited out only until `end`. */
  #reveal(): void {
    const isLikely = this.#isLikelyServed();
    for (const [caller, { error, isRetried }] of this.#latest) {
      const staysHidden = isLikely || (isRetried && !this.state.capacity.closed);
      if (!caller.isWaiting || !staysHidden) this.#tell(caller, error);
    }
    this.#alarm.set(this.#latest.size > 0 ? readClock() + LOOK_MS : Infinity);
  }

  #tell(caller: Caller<T>, error: unknown): void {
    this.#latest.delete(caller);
    if (caller.leave()) caller.reject(this.callers.refuse(error));
  }
}
