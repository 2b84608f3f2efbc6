<!-- @component Asks before a key's earlier value is brought back. -->
<script lang="ts">
  import { rollBackSecret } from "../../api/commands";
  import type { StoredSecret } from "../../api/types";
  import ConfirmDialog from "../../components/ConfirmDialog.svelte";
  import { dayAndTime } from "../../text/time";

  const { key, onclose }: { key: StoredSecret; onclose: () => void } = $props();
  const { name, previous, releasable } = $derived(key);
</script>

{#if previous}
  <ConfirmDialog
    title="Roll back {name}"
    lead="The present value takes the old one's place for 7 days, so you can undo this."
    verb="Roll back"
    work={() => rollBackSecret(name)}
    {onclose}
  >
    <p>
      This brings back the {previous.is_command ? "command" : "value"} that was stored on
      {dayAndTime(previous.updated_at)}.
    </p>
    {#if previous.releasable}
      <p class="note amber">It was releasable, and will be again: an agent can then get the key itself.</p>
    {:else if releasable}
      <p class="note amber">It was not releasable, so programs will no longer get the key.</p>
    {/if}
  </ConfirmDialog>
{/if}
