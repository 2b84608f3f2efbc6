// Previews a change to an MCP client's config file, and applies exactly that change.

import { onDestroy } from "svelte";
import { applyProposal, forgetProposal, propose } from "../../../api/commands";
import type { AppliedChange, ImportedGate, Intent, PlannedChange, Proposal } from "../../../api/types";
import { Mutation } from "../../../state/mutation.svelte";
import { createQuery, type Query } from "../../../state/query.svelte";

export function isEmpty({ lines, steps, gates }: PlannedChange): boolean {
  return lines.length + steps.length + gates.length === 0;
}

/** The gates of an import that passed their trial, or had none. */
export function madeGates({
  change,
  applied,
}: {
  change: PlannedChange;
  applied: AppliedChange;
}): ImportedGate[] {
  return change.gates.filter((gate) => !applied.left.some((left) => left.server === gate.server));
}

/** Keeps a preview of the change while a component lives. `apply` makes the previewed change and no other. */
export class PendingChange {
  readonly mutation = new Mutation();
  readonly proposal: Query<Proposal>;
  done = $state.raw<{ change: PlannedChange; applied: AppliedChange }>();
  #failures = $state(0);

  constructor(intent: () => Intent | undefined) {
    this.proposal = createQuery(
      () => {
        const wanted = this.done ? undefined : intent();
        return wanted && { wanted, failures: this.#failures };
      },
      ({ wanted }) => propose(wanted),
    );
    onDestroy(forgetProposal);
  }

  get isReady(): boolean {
    const change = this.proposal.value?.change;
    return !!change && !isEmpty(change);
  }

  /** A plan can be tried once. After a failure a new one is fetched, from the file as it is now. */
  async apply(): Promise<void> {
    const shown = this.proposal.value;
    if (!shown || !this.isReady || this.mutation.busy) return;
    await this.mutation.run(async () => {
      this.done = { change: shown.change, applied: await applyProposal(shown.id) };
    });
    if (this.mutation.error) this.#failures++;
  }
}
