import { test } from "vitest";
import { twin } from "./twin.js";

test("a drawn program fares no worse than on pg.Pool", () => twin(200));
