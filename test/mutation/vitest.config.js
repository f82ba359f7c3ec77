import { BaseSequencer } from "vitest/node";
import { unit } from "../../vitest.config.js";

/** A mutant's run stops at the first failure, so the quick files go first. */
class QuickFirst extends BaseSequencer {
  sort(files) {
    const isSlow = ({ moduleId }) => /patterns|health|otel|context|model|simulation|twin/.test(moduleId);
    return files.toSorted((a, b) => isSlow(a) - isSlow(b));
  }
}

export default {
  test: {
    ...unit,
    exclude: [...unit.exclude, "test/scale.test.ts"],
    isolate: false,
    testTimeout: 6000,
    env: { PROPERTY_SHARE: "0.1" },
    sequence: { sequencer: QuickFirst },
  },
};
