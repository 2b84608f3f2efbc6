// The arithmetic of the chart: which periods are selected, and the time that they cover.

import type { CallCounts, CallSummary } from "../../api/types";
import type { TimeRange } from "../../state/calls/view.svelte";

/** Two periods, by index, and all between them. `focus` is the end that moves. */
export interface Selection {
  anchor: number;
  focus: number;
}

export function bounds({ anchor, focus }: Selection): [first: number, last: number] {
  return [Math.min(anchor, focus), Math.max(anchor, focus)];
}

/** The broker's times have microseconds and the page's do not, so the range is widened to lose no call. */
export function rangeOf({ since, until, periods }: CallSummary, selection: Selection): TimeRange {
  const [first, last] = bounds(selection);
  const start = Date.parse(since);
  const length = (Date.parse(until) - start) / periods.length;
  return {
    since: new Date(Math.floor(start + first * length)).toISOString(),
    until: new Date(Math.ceil(start + (last + 1) * length) + 1).toISOString(),
  };
}

export function countsOf({ periods }: CallSummary, selection: Selection): CallCounts {
  const [first, last] = bounds(selection);
  const sum = (sort: keyof CallCounts) =>
    periods.slice(first, last + 1).reduce((total, period) => total + period[sort], 0);
  return {
    reads: sum("reads"),
    edits: sum("edits"),
    refused: sum("refused"),
    unsent: sum("unsent"),
    failed: sum("failed"),
  };
}

/** Arrows, Home and End move, and with Shift they extend. Undefined for any other key. */
export function afterKey(
  { key, shiftKey }: Pick<KeyboardEvent, "key" | "shiftKey">,
  selection: Selection | undefined,
  periods: number,
): Selection | undefined {
  const last = periods - 1;
  const from = selection?.focus;
  const targets: Record<string, number> = {
    ArrowLeft: from === undefined ? last : Math.max(0, from - 1),
    ArrowRight: from === undefined ? 0 : Math.min(last, from + 1),
    Home: 0,
    End: last,
  };
  const focus = targets[key];
  return focus === undefined ? undefined : { anchor: shiftKey ? (selection?.anchor ?? focus) : focus, focus };
}
