const js = require("@eslint/js");
const globals = require("globals");

// One list for both tools: the files that were written before these checks.
const { exclude } = require("./tsconfig.json");

module.exports = [
  { ignores: [".*/", ...exclude] },
  js.configs.recommended,
  {
    rules: {
      eqeqeq: "error",
      "no-implicit-globals": ["error", { lexicalBindings: true }],
      "no-unused-vars": ["error", { argsIgnorePattern: "^_" }],
      "no-var": "error",
      "prefer-const": "error",
    },
  },
  {
    // Dash loads these as classic scripts, which share one scope. types/assets.d.ts has the types.
    files: ["assets/**/*.js"],
    languageOptions: {
      sourceType: "script",
      globals: { ...globals.browser, lab: "readonly", dash_clientside: "readonly", Plotly: "readonly" },
    },
  },
];
