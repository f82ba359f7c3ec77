import type { Request } from "../config/settings.js";
import type { Caller } from "../slots/callers.js";
import type { Entry } from "../slots/entry.js";
import { type BaseParts, type Created, Part } from "../slots/part.js";
import type { Creator } from "./creator.js";

/** Who creates, when, and who waits for it: the `creation` option. A pool chooses its policy once. */
export interface CreationPolicy<T> {
  /** Whether a create that fails always fails a caller. */
  readonly failsItsCaller?: boolean;
  /** Whether there is an empty slot, and a create may begin in it. */
  readonly canCreate: boolean;
  /** Whether it may begin for a newcomer, who must not pass a queue. */
  readonly hasRoom: boolean;
  /** Runs the factory for a newcomer who has taken nothing idle; `null` if the newcomer must queue instead. */
  createNow(request: Request): Promise<T> | null;
  /** Queues a caller; `null` if `maxWaiters` forbids it. */
  enqueue(request: Request): Caller<T> | null;
  /** The promise to hand to a caller who has just been queued. */
  promiseOf(caller: Caller<T>): Promise<T>;
  /** Puts empty slots to use, after any change to the slots, the backoff or the queue. */
  review(): void;
  /** Has a returned resource validated on its way to the queue. */
  checkReturned(entry: Entry<T>): void;
  checkTimedOut?(): void;
  /** Any create has ended, whoever began it. */
  created?(create: Created<T>): void;
  /** A resource of another key stands in for a create. */
  adopted?(): void;
}

/** What a policy, and each part made after it, works with. */
export interface CoreParts<T extends object> extends BaseParts<T> {
  readonly creator: Creator<T>;
  readonly policy: CreationPolicy<T>;
  queued(caller: Caller<T>): void;
  /** Checks a taken resource for one caller, and lends it that one or another. */
  readonly lender: { check(entry: Entry<T>, request: Request): Promise<T> };
}

/** What policies have in common. A returned resource is checked for nobody in particular, unless one says otherwise. */
export abstract class BasePolicy<T extends object, P extends CoreParts<T> = CoreParts<T>> extends Part<T, P> {
  abstract readonly canCreate: boolean;

  get hasRoom(): boolean {
    return this.callers.queued === 0 && this.canCreate;
  }

  /** Nothing runs in a waiter's context, which saves it a microtask. */
  promiseOf(caller: Caller<T>): Promise<T> {
    return caller.promise;
  }

  checkReturned(entry: Entry<T>): void {
    void this.slots.recheck(entry, "fresh");
  }

  /** Takes an empty slot, and ties the caller to a create in it. */
  protected createFor(request: Request): Promise<T> {
    this.parts.creator.reserve();
    return this.parts.creator.createFor(request);
  }
}
