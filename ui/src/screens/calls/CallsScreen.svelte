<!-- @component The Calls screen: the record of calls, with its filters, chart and search. -->
<script lang="ts">
  import EmptyState from "../../components/EmptyState.svelte";
  import Screen from "../../components/Screen.svelte";
  import { callRecord } from "../../state/calls/record.svelte";
  import { callsView } from "../../state/calls/view.svelte";
  import CallChart from "./CallChart.svelte";
  import CallFilters from "./CallFilters.svelte";
  import CallList from "./CallList.svelte";
  import CallSearch from "./CallSearch.svelte";
  import OneCall from "./OneCall.svelte";

  const filter = $derived({ ...callsView.filter, q: callsView.search || undefined });
</script>

<Screen title="Calls" lead="What agents read and changed, and what they were refused.">
  {#snippet actions()}
    {#if callRecord.isKept && !callsView.callId}
      <CallSearch />
    {/if}
  {/snippet}
  {#if !callRecord.isKept}
    <EmptyState title="This broker keeps no record of calls">
      <p class="muted">
        It is an older Lanyard. Its edits and refusals are under Activity, without arguments.
      </p>
    </EmptyState>
  {:else if callsView.callId}
    <OneCall id={callsView.callId} />
  {:else}
    <CallFilters />
    <CallChart />
    {#key filter}
      <CallList {filter} />
    {/key}
  {/if}
</Screen>
