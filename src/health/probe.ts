import { attempt } from "../internal/attempt.js";
import { checkDuration } from "../internal/checks.js";
import { Deadlines } from "../internal/deadlines.js";
import { isAnswered, type Member, type Reply, report } from "./report.js";

const DEFAULT_TIMEOUT = 1000;

export function readTimeout(timeout: number | undefined): number {
  return timeout === undefined ? DEFAULT_TIMEOUT : checkDuration("timeout", timeout);
}

/** Probes every pool side by side, and then reports. It never rejects. */
export async function probeAndReport(
  members: readonly Member[],
  method: string | undefined,
  timeout: number,
): Promise<Reply> {
  if (!isAnswered(method)) return report(members, method);
  // A source of the user's own may ignore its timeout, so the wait is bounded here as well.
  const deadlines = new Deadlines();
  const bound = { deadlines, timeout, timedOut: () => undefined };
  deadlines.hold();
  const outcomes = await Promise.all(
    members.map(async ([, pool]) => attempt(() => pool.probe?.({ timeout }), bound)),
  );
  deadlines.release();
  return report(
    members,
    method,
    outcomes.every(({ ok }) => ok),
  );
}
