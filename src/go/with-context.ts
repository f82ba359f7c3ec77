import { type Extension, Part, type Parts, type Request } from "../core/index.js";
import { ErrTimeout } from "./conventions.js";

/** What every Vitess whose `Get` takes a context does with it. @internal */
export class WithContext<T extends object> extends Part<T, Parts<T>> implements Extension<T> {
  readonly queueAbortError = ErrTimeout;
  readonly #coversOnlyQueue: boolean;

  /** Until v6 the factory took no context, so a deadline never cut a dial short. */
  constructor(parts: Parts<T>, coversOnlyQueue: boolean) {
    super(parts);
    this.#coversOnlyQueue = coversOnlyQueue;
  }

  termsInSlot(request: Request): Request {
    return this.#coversOnlyQueue ? { ...request, signal: undefined } : request;
  }
}
