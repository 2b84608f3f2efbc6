// Formats times and durations.

import { count } from "./words";

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const TIME_LEFT_STEP = 10_000;

const TIME_OF_DAY = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });
const DAY = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium" });
const SHORT_DAY = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short" });

/** How far back a list can be filtered to, in seconds. */
export const LOOK_BACKS = [
  { value: 0, label: "All time" },
  { value: 3600, label: "The last hour" },
  { value: 86_400, label: "The last 24 hours" },
  { value: 7 * 86_400, label: "The last 7 days" },
];

/** A time left, rounded up to a whole minute, or in the last minute to a step. */
export function upperBound(milliseconds: number): number {
  const step = milliseconds > MINUTE ? MINUTE : TIME_LEFT_STEP;
  return Math.max(1, Math.ceil(milliseconds / step)) * step;
}

/** `< 40 s`, `< 4 min`, or `< 1 h 4 min`. Its spaces do not break. */
export function formatUpperBound(milliseconds: number): string {
  const bound = upperBound(milliseconds);
  const [hours, minutes] = [Math.floor(bound / HOUR), (bound % HOUR) / MINUTE];
  const parts = bound < MINUTE ? [`${bound / 1000} s`] : [hours && `${hours} h`, minutes && `${minutes} min`];
  return ["<", ...parts.filter(Boolean)].join(" ").replaceAll(" ", "\u00a0");
}

/** In the largest unit that is exact: `90 seconds`, `15 minutes`, `1 hour`. */
export function duration(seconds: number): string {
  if (seconds % 3600 === 0) return count(seconds / 3600, "hour");
  return seconds % 60 === 0 ? count(seconds / 60, "minute") : count(seconds, "second");
}

export function timeOfDay(time: string): string {
  return TIME_OF_DAY.format(new Date(time));
}

export function day(time: string): string {
  return DAY.format(new Date(time));
}

/** `4 Mar, 10:04:05`. */
export function dayAndTime(time: string): string {
  return `${SHORT_DAY.format(new Date(time))}, ${timeOfDay(time)}`;
}

/** For a time to come: `10:04:05` if it is today, and else with its day. */
export function deadline(time: string): string {
  return day(time) === DAY.format(Date.now()) ? timeOfDay(time) : dayAndTime(time);
}

/** `10:04:05` within the last 24 hours, and else `4 Mar`. */
export function timeOrDay(time: string): string {
  return Date.now() - Date.parse(time) < 24 * HOUR ? timeOfDay(time) : SHORT_DAY.format(new Date(time));
}

/** `4 Mar, 10:04:05 to 11:00:00`. The second day is named only if it differs. */
export function timeRange(since: string, until: string): string {
  return `${dayAndTime(since)} to ${day(since) === day(until) ? timeOfDay(until) : dayAndTime(until)}`;
}
