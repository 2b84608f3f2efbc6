import { createSubscriber } from "svelte/reactivity";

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
