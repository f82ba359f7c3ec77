import { test } from "vitest";
import { twin } from "./twin.js";

test.each(["healthy", "faulty"])("a %s program sees what it sees on pg.Pool", (kind) => twin(kind, 120));
