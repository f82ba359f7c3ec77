// When room may move from one key to another. A move costs a close and a create, so times are counted in creates.
import type { Holder, Holding } from "./holder.js";

/** How long a key waits for the busy resource of a key with a larger share, whose queue may yet clear by itself. */
const CREATES_BEFORE_EVENING_OUT = 2;
/** The same between equals: a resource that moves then works ten times as long as the move took. */
const CREATES_BEFORE_TAKING_TURNS = 10;
/** A create that costs nothing here still costs its server something. */
const LEAST_WAIT_MS = 10;
/** Callers feel a longer wait more than the server feels the move. */
const MAX_WAIT_MS = 1000;
/** A turn lasts at least a create, or slow connects would leave no time for work. One longer than this met a freeze. */
const SLOWEST_CREATE_MS = 5000;
/** A queue of up to this many callers for each of a key's resources is chance, which its own loans will soon clear. */
const BRIEF_QUEUE = 2;

/**
 * From when `taker` may ask for the resources of other keys. A brief queue first waits half a create, or a second
 * if that is less. A key whose creates hang may not ask, since the room that it takes would serve nobody.
 */
export function mayAskAt<T extends object>({ share, core }: Holder<T>, createTime: number): number {
  if (share === 0) return 0;
  const { createTimes, active } = core.state;
  if (createTimes.isHanging) return Infinity;
  const isBrief = core.callers.queued <= BRIEF_QUEUE * Math.max(active, 1);
  return isBrief ? core.callers.waitingSince + Math.min(createTime / 2, MAX_WAIT_MS) : 0;
}

/**
 * Whether `taker` gets a resource that has just been returned, although a caller of its owner is waiting for it. A freeze
 * lengthens the average `createTime`, so only the `quickest` create can make the wait longer than a second.
 */
export function deserves<T extends object>(
  taker: Holder<T>,
  returned: Holding<T>,
  createTime: number,
  quickest = createTime,
): boolean {
  const least = Math.max(Math.min(quickest, SLOWEST_CREATE_MS), LEAST_WAIT_MS);
  const timeOf = (creates: number): number => Math.max(Math.min(creates * createTime, MAX_WAIT_MS), least);
  const { owner, entry } = returned;
  const refusedFor = entry.offeredAt - taker.refusedAt;
  // A move evens out shares that differ by two or more, so the next move cannot undo it.
  if (owner.share > taker.share + 1) return refusedFor >= timeOf(CREATES_BEFORE_EVENING_OUT);
  if (taker === owner || taker.share > owner.share + 1) return false;
  const turn = timeOf(CREATES_BEFORE_TAKING_TURNS);
  if (entry.offeredAt - entry.joinedAt < turn || refusedFor < turn) return false;
  return taker.share === 0 || owner.core.callers.waitingSince - taker.core.callers.waitingSince > turn;
}
