// Formats times and durations.

import { count } from "./words";

export const MINUTE = 60_000;

const pad = (part: number) => String(part).padStart(2, "0");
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

/** `3:12`, or `1:03:12`. */
export function countdown(milliseconds: number): string {
  const seconds = Math.max(0, Math.ceil(milliseconds / 1000));
  const minutes = Math.floor(seconds / 60);
  const head = minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${pad(minutes % 60)}`;
  return `${head}:${pad(seconds % 60)}`;
}

/** Rounded up: `4 min`, or `1 h 4 min`. */
export function roughCountdown(milliseconds: number): string {
  const minutes = Math.ceil(milliseconds / MINUTE);
  return minutes <= 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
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

/** `10:04:05` within the last 24 hours, and else `4 Mar`. */
export function timeOrDay(time: string): string {
  return Date.now() - Date.parse(time) < 24 * 60 * MINUTE
    ? timeOfDay(time)
    : SHORT_DAY.format(new Date(time));
}

/** `4 Mar, 10:04:05 to 11:00:00`. The second day is named only if it differs. */
export function timeRange(since: string, until: string): string {
  return `${dayAndTime(since)} to ${day(since) === day(until) ? timeOfDay(until) : dayAndTime(until)}`;
}
