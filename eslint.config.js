import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import globals from "globals";
import ts from "typescript-eslint";

const forbidImports = (message, ...group) => ({
  "no-restricted-imports": ["error", { patterns: [{ group: ["node:*", ...group], message }] }],
});
const outerLayers = [
  "**/go/*",
  "**/health/*",
  "../mysql2/*",
  "./mysql2/*",
  "**/otel/*",
  "**/patterns/*",
  "**/pg/*",
];
const pools = [
  "**/core/*",
  "**/resource-pool/*",
  "**/keyed-pool/*",
  "**/id-pool/*",
  "**/numbered/*",
  "**/round-robin/*",
];
const CORE_OBJECTS = "/^(entry|state|capacity|free|loans|counters|settings|shared|parts)$/";

export default defineConfig(
  globalIgnores(["dist", "site", "temp", "reports", ".stryker-tmp"]),
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ["src/**/*.ts"],
    extends: [ts.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      ...forbidImports(
        "The pools run in every runtime, and know nothing of the layers above.",
        ...outerLayers,
      ),
      "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
      "@typescript-eslint/no-confusing-void-expression": "off",
      "@typescript-eslint/no-invalid-void-type": "off",
      // The deprecated RoundRobin is still part of the package.
      "@typescript-eslint/no-deprecated": "off",
      // Factory errors and abort reasons are passed on as they came, whatever they are.
      "@typescript-eslint/only-throw-error": "off",
      "@typescript-eslint/prefer-promise-reject-errors": "off",
    },
  },
  {
    files: ["src/{go,pg}/*.ts"],
    rules: {
      "no-restricted-syntax": [
        "error",
        ...["AssignmentExpression > .left", "UpdateExpression > .argument"].map((target) => ({
          selector: `${target}:matches([object.name=${CORE_OBJECTS}], [object.property.name=${CORE_OBJECTS}])`,
          message: "Only the core writes its fields. Give it a method for what this layer wants.",
        })),
      ],
    },
  },
  {
    files: ["src/internal/*.ts"],
    rules: forbidImports("Shared code depends on nothing above it.", ...outerLayers, ...pools),
  },
);
