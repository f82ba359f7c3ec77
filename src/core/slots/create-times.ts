import { readClock } from "../../internal/clock.js";
import { type Link, link, List } from "../../internal/list.js";

/** The latest create's weight in the moving average: one slow create moves it little, and a few move it far. */
const LATEST_WEIGHT = 0.25;
/** A create is overdue after this many times the average. Ordinary scatter stays below that. */
const OVERDUE_RATIO = 4;
/** And after no less than this, which a pause of the event loop or of the server can take by itself. */
const LEAST_OVERDUE_MS = 50;

export class RunningCreate {
  readonly startedAt = readClock();
  /** Its link in the list of creates that are not overdue; `null` once it is overdue. */
  onTime: Link<RunningCreate> | null = link(this);
  /** Its link in the list of creates that no later one has overtaken; `null` once a later one has succeeded. */
  ahead: Link<RunningCreate> | null = link(this);
}

type AllKeys = Record<"createTime" | "quickestCreate", number | undefined>;

/** How long a pool's creates take, and what that says about the creates that are running. */
export class CreateTimes {
  latestStart = 0;
  /** When a create last succeeded. */
  latestSuccess = -Infinity;
  #average: number | undefined;
  #latestTime = Infinity;
  #usual: number | undefined;
  #running = 0;
  #isHanging = false;
  // Both are oldest first, so the creates that are missing from either are the oldest that are running.
  readonly #onTime = new List<Link<RunningCreate>>();
  readonly #ahead = new List<Link<RunningCreate>>();
  readonly #shared: AllKeys;
  readonly #timeout: number;

  /** `shared` holds the average over every key, which a key uses until it has its own. */
  constructor(shared: AllKeys, createTimeout = 0) {
    this.#shared = shared;
    this.#timeout = createTimeout || Infinity;
  }

  /** The time to plan for: the quicker of the latest two successes, so that one slow create changes nothing. */
  get usual(): number {
    return this.#usual ?? this.#shared.createTime ?? 0;
  }

  get overdue(): number {
    this.#markOverdue();
    return this.#running - this.#onTime.size;
  }

  /** Creates that are overdue, and that a later create has overtaken by succeeding. */
  get lost(): number {
    return Math.min(this.overdue, this.#running - this.#ahead.size);
  }

  /** Whether a create has become overdue since the latest success, and some create is still overdue. */
  get isHanging(): boolean {
    return this.overdue > 0 && this.#isHanging;
  }

  /** Never in the past, so an alarm that is set to it cannot ring without end. */
  get nextOverdueAt(): number {
    this.#markOverdue();
    return this.#oldestOverdueAt;
  }

  /** `Infinity` until a create has succeeded, since until then a slow create cannot be told from a lost one. */
  get #oldestOverdueAt(): number {
    const average = this.#average ?? this.#shared.createTime ?? Infinity;
    const startedAt = this.#onTime.head?.value.startedAt ?? Infinity;
    return startedAt + Math.max(OVERDUE_RATIO * average, LEAST_OVERDUE_MS);
  }

  begin(): RunningCreate {
    const create = new RunningCreate();
    this.latestStart = create.startedAt;
    this.#running++;
    this.#onTime.push(create.onTime as Link<RunningCreate>);
    this.#ahead.push(create.ahead as Link<RunningCreate>);
    return create;
  }

  end(create: RunningCreate, hasSucceeded: boolean): void {
    this.#running--;
    if (create.onTime !== null) this.#onTime.remove(create.onTime);
    if (create.ahead !== null && !hasSucceeded) this.#ahead.remove(create.ahead);
    if (!hasSucceeded) return;
    while (create.ahead !== null) (this.#ahead.shift() as Link<RunningCreate>).value.ahead = null;
    this.#isHanging = false;
    this.latestSuccess = readClock();
    const took = this.latestSuccess - create.startedAt;
    // Only a freeze lets a create outlast its timeout, and that says nothing of the server.
    if (took > this.#timeout) return;
    this.#usual = Math.min(this.#latestTime, took);
    this.#latestTime = took;
    this.#average = movingAverage(this.#average, took);
    this.#shared.createTime = movingAverage(this.#shared.createTime, took);
    this.#shared.quickestCreate = Math.min(this.#shared.quickestCreate ?? took, took);
  }

  #markOverdue(): void {
    while (this.#onTime.size > 0 && this.#oldestOverdueAt <= readClock()) {
      (this.#onTime.shift() as Link<RunningCreate>).value.onTime = null;
      this.#isHanging = true;
    }
  }
}

function movingAverage(average: number | undefined, latest: number): number {
  return average === undefined ? latest : average + (latest - average) * LATEST_WEIGHT;
}
