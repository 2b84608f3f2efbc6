import { asFailure } from "../api/commands";
import type { Field } from "../api/types";

/** The fields that Rust can find fault with, and those that the page judges itself. */
type FormField = Field | "command" | "folder" | "settings" | "timeout";

interface Failure {
  field: FormField | null;
  message: string;
}

/** To be thrown inside `Attempt.run`. */
export function mistake(field: FormField, message: string): Failure {
  return { field, message };
}

/** Something a person set off: whether it is under way, and how it failed. */
export class Attempt {
  busy = $state(false);
  failure = $state.raw<Failure>();

  /** Ignored while busy, so that a double click makes one token. */
  async run(work: () => Promise<unknown>): Promise<void> {
    if (this.busy) return;
    this.busy = true;
    this.failure = undefined;
    try {
      await work();
    } catch (thrown) {
      this.failure = asFailure(thrown);
    } finally {
      this.busy = false;
    }
  }

  /** What is wrong with one field; for `null`, what went wrong that is no field's fault. */
  fault(field: FormField | null = null): string | undefined {
    return this.failure?.field === field ? this.failure.message : undefined;
  }
}
