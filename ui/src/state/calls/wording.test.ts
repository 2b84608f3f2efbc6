// Tests that the words for calls never say that something ran, or was refused, when it was not.

import { expect, test } from "vitest";
import type { CallOutcome } from "../../api/types";
import { describeLastCall, summarize } from "./wording";

const NONE = { reads: 0, edits: 0, refused: 0, unsent: 0, failed: 0 };

test.each([
  [{}, "No calls"],
  [{ reads: 1, refused: 2 }, "1 read, 0 edits, 2 refused"],
  [{ unsent: 3 }, "0 reads, 0 edits, 0 refused, 3 not sent"],
  [{ edits: 2, unsent: 1, failed: 1 }, "0 reads, 2 edits, 0 refused, 1 not sent · 1 failed"],
])("the counts %o read %s", (counts, words) => {
  expect(summarize({ ...NONE, ...counts })).toBe(words);
});

test.each([
  ["ok", "edit"],
  ["unknown", "edit"],
  ["refused", "refused"],
  ["failed", "failed"],
  ["cancelled", "cancelled"],
  ["from_a_newer_broker", "from_a_newer_broker"],
])("a card marks an edit whose outcome is %s as %s", (outcome, word) => {
  const call = { node_id: "a", at: "2026-01-01T10:00:00Z", gate: "files", mutating: true };
  expect(describeLastCall({ ...call, outcome: outcome as CallOutcome })).toContain(` ${word} at files`);
});
