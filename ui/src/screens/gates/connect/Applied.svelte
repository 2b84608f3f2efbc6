<!-- @component A change that was made, and what is left for a person to do. -->
<script lang="ts">
  import type { AppliedChange, PlannedChange } from "../../../api/types";
  import Dialog from "../../../components/Dialog.svelte";
  import Untrusted from "../../../components/Untrusted.svelte";

  interface Props {
    title: string;
    lead: string;
    change: PlannedChange;
    applied: AppliedChange;
    onclose: () => void;
  }

  const { title, lead, change, applied, onclose }: Props = $props();
  const facts = $derived(
    Object.entries({
      Changed: change.lines.length > 0 && change.file,
      Backup: applied.backup,
      "In the vault": change.gates.flatMap((gate) => gate.stored).join(", "),
      "Still to store": change.gates.flatMap((gate) => gate.missing).join(", "),
    }),
  );
</script>

<Dialog wide done {title} {lead} onsubmit={onclose} {onclose}>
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
