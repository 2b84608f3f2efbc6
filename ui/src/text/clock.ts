// A reactive clock for countdowns, which slows down while the window is idle.

import { createSubscriber } from "svelte/reactivity";
import { countdown, MINUTE, roughCountdown } from "./time";

const IDLE_AFTER = 30_000;

const subscribe = createSubscriber((tick) => {
  let timer: ReturnType<typeof setTimeout>;
  // Tokens expire on whole seconds, so ticks fall on them too.
  const schedule = () => {
    timer = setTimeout(onSecond, 1000 - (Date.now() % 1000));
  };
  const onSecond = () => {
    tick();
    schedule();
  };
  schedule();
  return () => clearTimeout(timer);
});

/** The wall clock. What reads it is run again each second, and while nothing does, no timer runs. */
export function now(): number {
  subscribe();
  return Date.now();
}

let lastInput = Date.now();

export function recordInput(): void {
  lastInput = Date.now();
}

let pointerAt = "";

/** WebKit also reports a move when the page shifts under a resting pointer. */
export function recordPointerMove({ screenX, screenY }: Pick<PointerEvent, "screenX" | "screenY">): void {
  const at = `${screenX} ${screenY}`;
  if (at !== pointerAt) recordInput();
  pointerAt = at;
}

/**
 * In an idle window, rounds a time left to whole minutes, which all change together on the clock's minute.
 * Redrawing every second would waste CPU. Undefined if the window is in use, or a minute or less is left.
 */
export function idleTimeLeft(milliseconds: number): number | undefined {
  if (milliseconds <= MINUTE || now() - lastInput <= IDLE_AFTER) return undefined;
  const afterThisMinute = Math.round((milliseconds + (now() % MINUTE) - MINUTE) / 1000) * 1000;
  return Math.max(1, Math.ceil(afterThisMinute / MINUTE)) * MINUTE;
}

/** A countdown that shows seconds while the window is in use, and minutes while it is idle. */
export function timeLeft(milliseconds: number): string {
  const rounded = idleTimeLeft(milliseconds);
  return rounded ? roughCountdown(rounded) : countdown(milliseconds);
}
