<!-- @component A change that was made, and what is left for a person to do. -->
<script lang="ts">
  import type { Snippet } from "svelte";
  import type { AppliedChange, PlannedChange } from "../../../api/types";
  import Dialog from "../../../components/Dialog.svelte";
  import Untrusted from "../../../components/Untrusted.svelte";
  import { madeGates } from "./proposal.svelte";

  interface Props {
    title: string;
    lead: string;
    change: PlannedChange;
    applied: AppliedChange;
    /** False if none of it could be made. */
    done?: boolean;
    onclose: () => void;
    children?: Snippet;
  }

  const { title, lead, change, applied, done = true, onclose, children }: Props = $props();
  const gates = $derived(madeGates({ change, applied }));
  const facts = $derived(
    Object.entries({
      Changed: done && [...new Set(change.lines.map((line) => line.file))].join(", "),
      [applied.is_sealed ? "Encrypted backup" : "Backup"]: applied.backup,
      "In the vault": gates.flatMap((gate) => gate.stored).join(", "),
      "Still to store": gates.flatMap((gate) => gate.missing).join(", "),
    }),
  );
</script>

<Dialog wide {done} {title} {lead} onsubmit={onclose} {onclose}>
  {@render children?.()}
  {#each applied.left as { server, why, sign_in } (server)}
    <p class="note amber left">
      <strong><Untrusted text={server} /> is left as it was.</strong>
      {#if sign_in}
        It needs a sign-in. Sign in on the card of the new gate {sign_in}, then import it again.
      {:else}
        It did not work through a gate: <Untrusted text={why} />
      {/if}
    </p>
  {/each}
  <dl class="facts">
    {#each facts as [label, text] (label)}
      {#if text}
        <dt>{label}</dt>
        <dd>
          <code><Untrusted {text} /></code>
        </dd>
      {/if}
    {/each}
  </dl>
  {#if applied.plain_copies.length > 0}
    <div class="note amber stack tight">
      <p><strong>Plain copies of the keys remain,</strong> where an agent can read them. Delete them from:</p>
      {#each applied.plain_copies as file, index (index)}
        <p>
          <code><Untrusted text={file} /></code>
        </p>
      {/each}
    </div>
  {/if}
  {#snippet actions()}
    <button type="submit" class="button primary" data-first>Done</button>
  {/snippet}
</Dialog>

<style>
  .left {
    overflow-wrap: anywhere;
  }
</style>
