interface Inspect {
  (value: unknown, options: unknown): string;
}

/**
 * Makes `console.log(pool)` print `counts(pool)` and nothing else: resources and options may hold secrets.
 * It is set from outside the class, so that the symbol stays out of the declarations.
 */
export function printAs<Pool>(
  { prototype }: { readonly prototype: Pool },
  kind: string,
  counts: (pool: Pool) => object,
): void {
  Object.defineProperty(prototype, Symbol.for("nodejs.util.inspect.custom"), {
    configurable: true,
    writable: true,
    value(this: Pool, _depth: number, options: unknown, inspect?: Inspect): string {
      // The prototype itself has no private fields to count.
      if (Object.hasOwn(this as object, "constructor")) return kind;
      const shown = counts(this);
      return `${kind} ${typeof inspect === "function" ? inspect(shown, options) : JSON.stringify(shown)}`;
    },
  });
}
