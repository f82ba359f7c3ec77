import { test } from "vitest";
import { fates } from "./fates.js";

test("each write of a drawn program has the fate that it has on pg.Pool", () => fates(200));
