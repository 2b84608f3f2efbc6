// Tests for formatting times and durations.

import { afterEach, expect, test, vi } from "vitest";
import { deadline, duration, formatUpperBound, HOUR, MINUTE, upperBound } from "./time";

afterEach(() => vi.useRealTimers());

test("a duration is never rounded", () => {
  expect([90, 60, 5400, 7200].map(duration)).toEqual(["90 seconds", "1 minute", "90 minutes", "2 hours"]);
});

test("a time left is shown as the next step above it", () => {
  const shown = [-5, 1, 10_001, 50_001, 60_001, HOUR, HOUR + 1].map(formatUpperBound).join(", ");
  expect(shown.replaceAll("\u00a0", " ")).toBe(
    "< 10 s, < 10 s, < 20 s, < 1 min, < 2 min, < 1 h, < 1 h 1 min",
  );
});

test("a bound is never below the time left, nor a minute above it", () => {
  for (let left = 1; left < 2 * HOUR; left += 997) {
    expect(upperBound(left)).toBeGreaterThanOrEqual(left);
    expect(upperBound(left) - left).toBeLessThan(MINUTE);
  }
});

test("a deadline on another day names that day", () => {
  vi.useFakeTimers({ now: new Date(2100, 2, 4, 23, 0) });
  expect(deadline(new Date(2100, 2, 4, 23, 30).toISOString())).toBe("23:30:00");
  expect(deadline(new Date(2100, 2, 7, 23, 30).toISOString())).toBe("7 Mar, 23:30:00");
});
