// Tests for showing values that the page does not know.

import { expect, test } from "vitest";
import { labelOf } from "./labels";

test.each([
  ["agent", "Agent"],
  ["sandbox", "sandbox"],
  ["constructor", "constructor"],
  ["__proto__", "__proto__"],
  ["a\u202eb", "a⟨U+202E⟩b"],
])("%j is shown as %j", (value, label) => {
  expect(labelOf({ agent: "Agent" }, value)).toBe(label);
});
