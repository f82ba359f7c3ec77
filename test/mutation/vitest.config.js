import { BaseSequencer } from "vitest/node";
import { unit } from "../../vitest.config.js";

/** A mutant's run stops at the first failure, so the quick files go first. */
class QuickFirst extends BaseSequencer {
  sort(files) {
    const cost = ({ moduleId }) =>
      ["resource-pool/", "round-robin", "patterns", "model", "simulation"].findLastIndex((part) =>
        moduleId.includes(part),
      );
    const rank = (file) => (cost(file) === -1 ? 1.5 : cost(file));
    return files.toSorted((a, b) => rank(a) - rank(b));
  }
}

export default { test: { ...unit, sequence: { sequencer: QuickFirst } } };
