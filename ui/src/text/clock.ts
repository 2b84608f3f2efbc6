// Reactive clocks: one for deciding what has ended, and a slower one for showing the time left.
//
// Without a GPU, WebKit composes the whole window again for any change, which takes about a tenth of a second of CPU.
// So no text counts seconds. A time left is shown as an upper bound, which stays true until it is next drawn.

import { createSubscriber } from "svelte/reactivity";
import { formatUpperBound, TIME_LEFT_STEP, upperBound } from "./time";

/** What reads the clock is run again at each multiple of `period`. While nothing does, no timer runs. */
function createClock(period: number): () => number {
  const subscribe = createSubscriber((update) => {
    let timer: ReturnType<typeof setTimeout>;
    const schedule = () => {
      timer = setTimeout(tick, period - (Date.now() % period));
    };
    const tick = () => {
      update();
      schedule();
    };
    schedule();
    return () => clearTimeout(timer);
  });
  return () => {
    subscribe();
    return Date.now();
  };
}

/** Tokens expire on whole seconds, and so it ticks on them. */
export const now = createClock(1000);

/** All times left change on this one clock, so that they share a frame. */
const slowNow = createClock(TIME_LEFT_STEP);

/** `< 15 min`, or `< 40 s`. */
export function timeLeft(until: number): string {
  return formatUpperBound(until - slowNow());
}

/** For a bar, which moves only when `timeLeft` changes. */
export function percentLeft(from: number, until: number): number {
  return Math.min(100, Math.ceil((100 * upperBound(until - slowNow())) / (until - from)));
}
