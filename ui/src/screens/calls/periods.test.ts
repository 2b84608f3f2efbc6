// Tests for the chart's arithmetic.

import { expect, test } from "vitest";
import type { CallSummary } from "../../api/types";
import { afterKey, countsOf, rangeOf } from "./periods";

const period = (reads: number) => ({ reads, edits: 1, refused: 0, unsent: 3, failed: 0 });
const SUMMARY: CallSummary = {
  total: period(15),
  is_partial: false,
  since: "2026-01-01T10:00:00.000900Z",
  until: "2026-01-01T10:04:00.000900Z",
  periods: [1, 2, 4, 8].map(period),
};

test("a selection in either direction covers its periods to the microsecond", () => {
  for (const selection of [
    { anchor: 1, focus: 2 },
    { anchor: 2, focus: 1 },
  ]) {
    expect(rangeOf(SUMMARY, selection)).toEqual({
      since: "2026-01-01T10:01:00.000Z",
      until: "2026-01-01T10:03:00.001Z",
    });
    expect(countsOf(SUMMARY, selection)).toMatchObject({ reads: 6, edits: 2, unsent: 6 });
  }
});

test("keys move within the chart, and extend with Shift", () => {
  const at = (index: number) => ({ anchor: index, focus: index });
  expect(afterKey({ key: "ArrowLeft", shiftKey: false }, undefined, 4)).toEqual(at(3));
  expect(afterKey({ key: "ArrowRight", shiftKey: false }, at(3), 4)).toEqual(at(3));
  expect(afterKey({ key: "Home", shiftKey: true }, at(2), 4)).toEqual({ anchor: 2, focus: 0 });
  expect(afterKey({ key: "Tab", shiftKey: false }, at(2), 4)).toBeUndefined();
});
