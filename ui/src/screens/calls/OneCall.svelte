<!-- @component The one call that a link named, opened. -->
<script lang="ts">
  import { listedCall } from "../../api/commands";
  import CallRow from "../../components/calls/CallRow.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import FilterPill from "../../components/FilterPill.svelte";
  import { callRecord } from "../../state/calls/record.svelte";
  import { callsView } from "../../state/calls/view.svelte";
  import { createQuery } from "../../state/query.svelte";

  const { id }: { id: string } = $props();
  let open = $state(true);
  const call = createQuery(
    () => id,
    listedCall,
    () => callRecord.paced.value,
  );
</script>

<FilterPill label="this call" onremove={() => callsView.narrowTo(undefined)} />
{#if call.value}
  <div class="list"><CallRow call={call.value} {open} ontoggle={() => (open = !open)} /></div>
{:else if call.error}
  <ErrorText message={call.error} />
  <p class="muted">The record has a limit in days and in size, so an audit event can outlive its call.</p>
{/if}

<style>
  .list {
    overflow: hidden;
  }
</style>
