import { asFailure } from "../api/commands";
import type { Field } from "../api/types";

/** The fields that Rust can find fault with, and those that the page judges itself. */
type FieldName = Field | "command" | "folder" | "settings" | "timeout";

interface MutationError {
  field: FieldName | null;
  message: string;
}

/** To be thrown inside `Attempt.run`. */
export function fieldError(field: FieldName, message: string): MutationError {
  return { field, message };
}

/** Something a person set off: whether it is under way, and how it failed. */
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
      this.error = asFailure(thrown);
    } finally {
      this.busy = false;
    }
  }

  /** What is wrong with one field; for `null`, what went wrong that is no field's fault. */
  messageFor(field: FieldName | null = null): string | undefined {
    return this.error?.field === field ? this.error.message : undefined;
  }
}
