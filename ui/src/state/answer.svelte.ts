import { untrack } from "svelte";
import { asFailure } from "../api/commands";

export interface Answer<T> {
  /** The answer to the question as it stands now, never to an earlier one. */
  readonly value: T | undefined;
  readonly fault: string | undefined;
  /** The last answer to any question: for advice, which should not flicker as a person types. */
  readonly latest: T | undefined;
}

/**
 * Keeps a question answered while a component lives. It is asked again when it or `revision` changes,
 * one request at a time, so a burst of changes costs two requests.
 */
export function keepAnswered<Q, T>(
  question: () => Q | undefined,
  ask: (question: Q) => Promise<T>,
  revision: () => unknown = () => undefined,
): Answer<T> {
  const key = $derived(JSON.stringify(question()));
  let reply = $state.raw<{ key: string; value?: T; fault?: string }>();
  let waiting: { key: string; question: Q } | undefined;
  let asking = false;

  async function drain() {
    asking = true;
    while (waiting) {
      const next = waiting;
      waiting = undefined;
      reply = await ask(next.question).then(
        (value) => ({ key: next.key, value }),
        (thrown) => ({ key: next.key, fault: asFailure(thrown).message }),
      );
    }
    asking = false;
  }

  $effect(() => {
    revision();
    const current = { key, question: untrack(question) };
    waiting = current.question === undefined ? undefined : { key, question: current.question };
    if (!asking) untrack(drain);
  });

  return {
    get value() {
      return reply?.key === key ? reply?.value : undefined;
    },
    get fault() {
      return reply?.key === key ? reply?.fault : undefined;
    },
    get latest() {
      return reply?.value;
    },
  };
}
