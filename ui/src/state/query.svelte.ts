// Data that a component reads from Rust and keeps up to date.

import { untrack } from "svelte";
import { asCommandError } from "../api/errors";

export interface Query<T> {
  /** The result for the current input, never for an earlier one. */
  readonly value: T | undefined;
  readonly error: string | undefined;
  /** The last result for any input. Use it for hints that should not flicker as a person types. */
  readonly latest: T | undefined;
}

/**
 * Calls `fetch` while a component lives, and again when `input` or `revision` changes. It sends
 * one request at a time, so a burst of changes costs two requests.
 */
export function createQuery<Q, T>(
  input: () => Q | undefined,
  fetch: (input: Q) => Promise<T>,
  revision: () => unknown = () => undefined,
): Query<T> {
  const key = $derived(JSON.stringify(input()));
  let result = $state.raw<{ key: string; value?: T; error?: string }>();
  let queued: { key: string; input: Q } | undefined;
  let isFetching = false;

  async function fetchQueued() {
    isFetching = true;
    while (queued) {
      const next = queued;
      queued = undefined;
      result = await fetch(next.input).then(
        (value) => ({ key: next.key, value }),
        (thrown) => ({ key: next.key, error: asCommandError(thrown).message }),
      );
    }
    isFetching = false;
  }

  $effect(() => {
    revision();
    const current = { key, input: untrack(input) };
    queued = current.input === undefined ? undefined : { key, input: current.input };
    if (!isFetching) untrack(fetchQueued);
  });

  return {
    get value() {
      return result?.key === key ? result?.value : undefined;
    },
    get error() {
      return result?.key === key ? result?.error : undefined;
    },
    get latest() {
      return result?.value;
    },
  };
}
