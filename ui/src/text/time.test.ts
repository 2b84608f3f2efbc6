// Tests for formatting times and durations.

import { expect, test } from "vitest";
import { countdown, duration, roughCountdown } from "./time";

test("a countdown rounds up, so that 0:00 means ended", () => {
  expect([-5, 0, 1, 59_001, 192_000, 3_792_000].map(countdown)).toEqual([
    "0:00",
    "0:00",
    "0:01",
    "1:00",
    "3:12",
    "1:03:12",
  ]);
});

test("a duration is never rounded", () => {
  expect([90, 60, 5400, 7200].map(duration)).toEqual(["90 seconds", "1 minute", "90 minutes", "2 hours"]);
});

test("a rough countdown rounds up to the minute", () => {
  expect([61_000, 3_600_000, 3_601_000].map(roughCountdown)).toEqual(["2 min", "60 min", "1 h 1 min"]);
});
