import { test } from "vitest";
import { expectCeilings } from "./ceilings.js";
import { twin } from "./twin.js";

test.each(["healthy", "faulty", "careless"])("a %s program sees what it sees on pg.Pool", async (kind) =>
  expectCeilings(kind, "quick", await twin(kind, 120)),
);
