// Tests for countdowns in an idle window.

import { afterEach, expect, test, vi } from "vitest";
import { idleTimeLeft, recordPointerMove } from "./clock";
import { MINUTE } from "./time";

afterEach(() => vi.useRealTimers());

test("only a pointer that really moved brings the seconds back", () => {
  vi.useFakeTimers();
  recordPointerMove({ screenX: 1, screenY: 1 });
  expect(idleTimeLeft(5 * MINUTE)).toBeUndefined();

  vi.advanceTimersByTime(MINUTE);
  recordPointerMove({ screenX: 1, screenY: 1 });
  expect(idleTimeLeft(5 * MINUTE)).toBeDefined();

  recordPointerMove({ screenX: 2, screenY: 1 });
  expect(idleTimeLeft(5 * MINUTE)).toBeUndefined();
});

test("at rest every time left changes on the clock's minute, and is right to within one", () => {
  const start = Date.parse("2100-01-01T00:00:00Z");
  vi.useFakeTimers({ now: start });
  for (const until of [0, 1, 30, 59].map((seconds) => start + 10 * MINUTE + seconds * 1000)) {
    const shown = new Set<number | undefined>();
    for (let passed = 3; passed < MINUTE; passed += 1000) {
      vi.setSystemTime(start + passed);
      const left = until - Date.now();
      shown.add(idleTimeLeft(left));
      expect(Math.abs((idleTimeLeft(left) ?? 0) - left)).toBeLessThan(MINUTE);
    }
    expect(shown.size).toBe(1);
  }
});
