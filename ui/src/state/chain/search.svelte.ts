// Asks the broker for the ended credentials that the search names, which the page would otherwise not have.

import { searchEnded } from "../../api/commands";
import { asCommandError } from "../../api/errors";
import { broker } from "../broker.svelte";

interface Searched {
  text: string;
  /** Which of the page's trees the results went into. */
  snapshot: number;
  /** Where the next page starts. Null after the last. */
  next: number | null;
  error?: string;
}

class EndedSearch {
  #last = $state.raw<Searched>();
  #questions = 0;

  /** Undefined until the broker has answered for this text. */
  resultFor(text: string): Searched | undefined {
    const last = this.#last;
    return last?.text === text.trim() && last.snapshot === broker.snapshots ? last : undefined;
  }

  /** Whether the tree holds all that the broker has for this text. */
  isComplete(text: string): boolean {
    const result = this.resultFor(text);
    return result?.next === null && !result.error;
  }

  /** Adds one page to the tree. Only the answer to the latest question is kept. */
  async ask(text: string, after: number | null = null): Promise<void> {
    const question = ++this.#questions;
    const asked = { text: text.trim(), snapshot: broker.snapshots };
    try {
      const page = await searchEnded(asked.text, after);
      if (question !== this.#questions) return;
      broker.addEnded(page.credentials);
      this.#last = { ...asked, next: page.next };
    } catch (thrown) {
      if (question === this.#questions)
        this.#last = { ...asked, next: after, error: asCommandError(thrown).message };
    }
  }
}

export const endedSearch = new EndedSearch();
