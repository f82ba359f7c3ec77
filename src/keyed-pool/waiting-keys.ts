import { type Link, link, List } from "../internal/list.js";
import { OrderedQueue, Ticket } from "../internal/ordered-queue.js";
import type { Holder } from "./holder.js";

interface Place<T extends object> {
  readonly link: Link<Holder<T>>;
  /** `null` for a key without resources. */
  readonly ticket: Ticket<Holder<T>> | null;
}

/** The keys that wait for room in the budget. No method looks at more than one of them. */
export class WaitingKeys<T extends object> {
  readonly #places = new Map<unknown, Place<T>>();
  /** In order of arrival. */
  readonly #withoutResources = new List<Link<Holder<T>>>();
  /** In rotation. */
  readonly #withResources = new List<Link<Holder<T>>>();
  /** The same keys, by the reserve that each must leave. */
  readonly #byReserve = new OrderedQueue<Ticket<Holder<T>>>();

  get size(): number {
    return this.#places.size;
  }

  get firstWithoutResources(): Holder<T> | undefined {
    return this.#withoutResources.head?.value;
  }

  get firstWithResources(): Holder<T> | undefined {
    return this.#byReserve.first()?.value;
  }

  find(key: unknown): Holder<T> | undefined {
    return this.#places.get(key)?.link.value;
  }

  /** Each call gives another of the keys that have resources. */
  rotate(): Holder<T> | undefined {
    const first = this.#withResources.shift();
    return first === null ? undefined : this.#withResources.push(first).value;
  }

  /** A key that is waiting already keeps its place, unless its share has changed what it must leave. */
  add(holder: Holder<T>, reserve: number): void {
    const ticket = holder.share === 0 ? null : new Ticket(reserve, holder);
    const known = this.#places.get(holder.key);
    if (known !== undefined && known.ticket?.rank === ticket?.rank) return;
    this.remove(holder);
    if (ticket !== null) this.#byReserve.add(ticket);
    this.#places.set(holder.key, { link: this.#listFor(ticket).push(link(holder)), ticket });
  }

  remove(holder: Holder<T>): void {
    const place = this.#places.get(holder.key);
    if (place === undefined) return;
    this.#places.delete(holder.key);
    this.#listFor(place.ticket).remove(place.link);
    if (place.ticket !== null) this.#byReserve.remove(place.ticket);
  }

  #listFor(ticket: Place<T>["ticket"]): List<Link<Holder<T>>> {
    return ticket === null ? this.#withoutResources : this.#withResources;
  }
}
