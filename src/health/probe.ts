import { attempt } from "../internal/attempt.js";
import { Deadlines } from "../internal/deadlines.js";
import { show, timeoutError } from "../internal/errors.js";
import type { Member } from "./sources.js";

export type OnError = (error: unknown, name: string) => unknown;

/** Probes every pool side by side, and gives those that failed. It never rejects. */
export async function probeAll(
  members: readonly Member[],
  timeout: number,
  onError?: OnError,
): Promise<Member[]> {
  // A source of the user's own may ignore its timeout, so the wait is bounded here as well.
  const deadlines = new Deadlines();
  const failing: Member[] = [];
  const probe = async (member: Member): Promise<void> => {
    const timedOut = (): Error => timeoutError(`The probe of ${show(member.name)}`, timeout, "timeout");
    const outcome = await attempt(() => member.probe({ timeout }), { deadlines, timeout, timedOut });
    if (outcome.ok) return;
    failing.push(member);
    // A log that fails must cost neither the answer nor the process.
    void attempt(() => onError?.(outcome.error, member.name));
  };
  deadlines.hold();
  await Promise.all(members.map(probe));
  deadlines.release();
  return failing;
}
