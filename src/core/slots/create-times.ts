import { readClock } from "../../internal/clock.js";
import { type Link, link, List } from "../../internal/list.js";

/** The latest create's weight in the moving average: one slow create moves it little, and a few move it far. */
const LATEST_WEIGHT = 0.25;
/** A create is overdue after this many times the usual. Ordinary scatter stays below that. */
const OVERDUE_RATIO = 4;
/** And after no less than this, which a pause of the event loop or of the server can take by itself. */
const LEAST_OVERDUE_MS = 50;
/** Before any create has ended. Few connects take longer, and a second one beside it costs little. */
const FIRST_OVERDUE_MS = 400;

export type Running = Link<{ readonly startedAt: number; isOverdue: boolean }>;

/** How long a pool's creates usually take, and which of those running are overdue: counted on no more. */
export class CreateTimes {
  /** When the latest create began. */
  latestStart = 0;
  #usual: number | undefined;
  #overdue = 0;
  #hangingSince = Infinity;
  /** The running creates that were not yet overdue when last looked at, oldest first. */
  readonly #timely = new List<Running>();
  readonly #shared: { createTime: number | undefined };

  /** `shared` is the average over every key, which a key goes by until it has its own. */
  constructor(shared: { createTime: number | undefined }) {
    this.#shared = shared;
  }

  /** 0 before the first. */
  get usual(): number {
    return this.#usual ?? this.#shared.createTime ?? 0;
  }

  /** Whether `usual` comes from a create of this very pool. */
  get isKnown(): boolean {
    return this.#usual !== undefined;
  }

  get overdue(): number {
    this.#update();
    return this.#overdue;
  }

  /** When the first create began that has become overdue since the latest success; else `Infinity`. */
  get hangingSince(): number {
    this.#update();
    return this.#hangingSince;
  }

  get nextOverdueAt(): number {
    const usual = this.#usual ?? this.#shared.createTime;
    return (
      (this.#timely.head?.value.startedAt ?? Infinity) +
      (usual === undefined ? FIRST_OVERDUE_MS : limit(usual))
    );
  }

  /** How many of the creates that are not overdue had begun by `time`. */
  timelyBy(time: number): number {
    return [...this.#timely].filter(({ value }) => value.startedAt <= time).length;
  }

  begin(): Running {
    this.latestStart = readClock();
    return this.#timely.push(link({ startedAt: this.latestStart, isOverdue: false }));
  }

  end(create: Running, hasSucceeded: boolean): void {
    if (create.value.isOverdue) this.#overdue--;
    else this.#timely.remove(create);
    if (hasSucceeded || this.#overdue === 0) this.#hangingSince = Infinity;
    if (!hasSucceeded) return;
    const took = readClock() - create.value.startedAt;
    this.#usual = average(this.#usual, took);
    this.#shared.createTime = average(this.#shared.createTime, took);
  }

  #update(): void {
    while (this.nextOverdueAt <= readClock()) {
      const create = (this.#timely.shift() as Running).value;
      create.isOverdue = true;
      this.#overdue++;
      this.#hangingSince = Math.min(this.#hangingSince, create.startedAt);
    }
  }
}

function limit(usual: number): number {
  return Math.max(OVERDUE_RATIO * usual, LEAST_OVERDUE_MS);
}

/** What is overdue counts for no more than its limit, and an average that would itself be overdue is dropped. */
function average(usual: number | undefined, took: number): number {
  if (usual === undefined || usual > limit(took)) return took;
  return usual + (Math.min(took, limit(usual)) - usual) * LATEST_WEIGHT;
}
