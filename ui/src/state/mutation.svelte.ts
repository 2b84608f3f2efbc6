// A change that a person starts, with its progress and its error.

import { asCommandError } from "../api/errors";
import type { FormField } from "../api/types";

/** The fields that Rust validates, and those that the page validates itself. `value:NAME` is one of many values. */
type FieldName = FormField | `value:${string}`;

export interface MutationError {
  field: FieldName | null;
  message: string;
  /** The broker may have done it, or may yet. */
  is_unanswered?: boolean;
}

/** To be thrown inside `Mutation.run`. */
export function fieldError(field: FieldName, message: string): MutationError {
  return { field, message };
}

/** Runs one piece of work at a time, and keeps its error. */
export class Mutation {
  busy = $state(false);
  error = $state.raw<MutationError>();

  /** Ignored while busy, so that a double click makes one token. */
  async run(work: () => Promise<unknown>): Promise<void> {
    if (this.busy) return;
    this.busy = true;
    this.error = undefined;
    try {
      await work();
    } catch (thrown) {
      this.error = asCommandError(thrown);
    } finally {
      this.busy = false;
    }
  }

  /** For when the person has changed what the error was about. */
  clearError(): void {
    this.error = undefined;
  }

  /** The error's message if it is about `field`. With no field, the message of a general error. */
  messageFor(field: FieldName | null = null): string | undefined {
    return this.error?.field === field ? this.error.message : undefined;
  }
}
