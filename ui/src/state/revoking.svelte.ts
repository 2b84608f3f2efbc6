// One revocation that a person makes, and what is known of how it went.

import { revoke } from "../api/commands";
import { asCommandError } from "../api/errors";
import type { Revocation, Revoked } from "../api/types";
import { Mutation } from "./mutation.svelte";

/** It has an `error` only if it is known that nothing was revoked. */
export class Revoking extends Mutation {
  revoked = $state.raw<Revoked>();
  /** The broker may have made it, or may yet. */
  unanswered = $state.raw<{ revocation: Revocation; cause: string }>();

  /** `first` runs before it, as part of the same work. */
  revoke(revocation: Revocation, first?: () => Promise<void>): Promise<void> {
    return this.run(async () => {
      this.revoked = this.unanswered = undefined;
      await first?.();
      try {
        this.revoked = await revoke(revocation);
      } catch (thrown) {
        const { is_unanswered, message } = asCommandError(thrown);
        if (!is_unanswered) throw thrown;
        this.unanswered = { revocation, cause: message };
      }
    });
  }
}
