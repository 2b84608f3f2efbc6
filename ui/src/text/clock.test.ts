import { afterEach, expect, test, vi } from "vitest";
import { isCoarse, notePointer } from "./clock";
import { MINUTE } from "./time";

afterEach(() => vi.useRealTimers());

test("only a pointer that really moved brings the seconds back", () => {
  vi.useFakeTimers();
  notePointer({ screenX: 1, screenY: 1 });
  expect(isCoarse(5 * MINUTE)).toBe(false);

  vi.advanceTimersByTime(MINUTE);
  notePointer({ screenX: 1, screenY: 1 });
  expect(isCoarse(5 * MINUTE)).toBe(true);

  notePointer({ screenX: 2, screenY: 1 });
  expect(isCoarse(5 * MINUTE)).toBe(false);
});
