// Every kind of drawn world on this build and on an earlier one: npm run bench -- regressions --against <commit>
import { table } from "./harness.js";
import { withRelease } from "./released-build.js";
import { drawn, total, whole } from "./traffic/rows.js";

const WORLDS = {
  worlds: 3000,
  mishaps: 1000,
  keyedMishaps: 1000,
  keyedWorlds: 1000,
  mixedTenants: 500,
  rivals: 500,
  fleets: 500,
};

const brief = (_, value) => (typeof value === "number" ? Number(value.toPrecision(3)) : value);

/** Lists each world in which this build fails more callers, with all that was drawn for it. */
export const regressions = (commit) =>
  withRelease(commit, async (folder) => {
    const [lines, worse] = [[], []];
    for (const [part, count] of Object.entries(WORLDS)) {
      const play = (build) => drawn(part, count, { batch: 10, withPeers: false, build });
      const [now, before] = await Promise.all([play(undefined), play(folder)]);
      const gaps = now.map(({ ours }, index) => ours.failed - before[index].ours.failed);
      const failed = [now, before].map((rows) => total(rows, ({ ours }) => ours.failed));
      const counts = [1, -1].map((sign) => gaps.filter((gap) => sign * gap > 0).length);
      lines.push([part, ...[count, ...counts, ...failed].map(whole)]);
      for (const [index, { seed, ours, ...world }] of now.entries()) {
        if (gaps[index] <= 0) continue;
        const outcome = `${ours.failed} of ${ours.calls} fail, against ${ours.failed - gaps[index]}`;
        worse.push(`- ${part}, seed ${seed}: ${outcome}. \`${JSON.stringify(world, brief)}\``);
      }
    }
    const header = ["Kind", "Worlds", "More failures", "Fewer", "Calls failed", `At ${commit}`];
    return { text: `${table(header, lines)}\n\n${worse.join("\n") || "No world has more failures."}` };
  });
