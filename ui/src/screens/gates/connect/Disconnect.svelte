<!-- @component Takes one gate's entry out of a client's config, or swaps it for the entry that Import replaced. -->
<script lang="ts">
  import type { ClientStatus } from "../../../api/types";
  import Dialog from "../../../components/Dialog.svelte";
  import Applied from "./Applied.svelte";
  import ChangePreview from "./ChangePreview.svelte";
  import { PendingChange } from "./proposal.svelte";
  import RestoreChoice from "./RestoreChoice.svelte";

  const props: { gate: string; client: ClientStatus; onclose: () => void } = $props();
  // svelte-ignore state_referenced_locally (the choices must not change under the pointer)
  const { gate, client, onclose } = props;
  let restore = $state(false);
  const pending = new PendingChange(() => ({ type: "disconnect", client: client.client, gate, restore }));
</script>

{#if pending.done}
  <Applied
    title="{client.name} is disconnected from {gate}"
    lead="Restart {client.name}, so that it reads its config again."
    {...pending.done}
    {onclose}
  />
{:else}
  <Dialog
    wide
    tall
    title="Disconnect {client.name} from {gate}"
    lead="Lanyard's entry leaves its config, and the rest stays as it is."
    mutation={pending.mutation}
    onsubmit={() => pending.apply()}
    {onclose}
  >
    {#if client.restorable.includes(gate)}
      <RestoreChoice bind:checked={restore} />
    {/if}
    <ChangePreview proposal={pending.proposal} />
    {#snippet actions()}
      <button type="button" class="button" data-first onclick={onclose}>Cancel</button>
      <button type="submit" class="button danger" disabled={!pending.isReady}>Disconnect</button>
    {/snippet}
  </Dialog>
{/if}
