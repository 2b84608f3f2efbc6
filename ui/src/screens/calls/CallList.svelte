<!-- @component The calls under one filter. It follows new ones until a person opens one or asks for older ones. -->
<script lang="ts">
  import { onDestroy, untrack } from "svelte";
  import type { CallFilter } from "../../api/types";
  import CallRow from "../../components/calls/CallRow.svelte";
  import EmptyState from "../../components/EmptyState.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import { callRecord } from "../../state/calls/record.svelte";
  import { callsView } from "../../state/calls/view.svelte";
  import { day } from "../../text/time";
  import { count, formatNumber } from "../../text/words";
  import { Listing } from "./listing.svelte";

  const props: { filter: CallFilter } = $props();
  // svelte-ignore state_referenced_locally (another filter gets another list)
  const { filter } = props;
  const listing = new Listing(filter);
  let openId = $state<string>();
  const percent = $derived(Math.floor(100 * listing.progress));

  if (filter.q) listing.extend();
  $effect(() => {
    void callRecord.revision;
    untrack(() => listing.update());
  });
  onDestroy(() => listing.pause());

  function follow() {
    openId = undefined;
    listing.follow();
  }

  function toggle(id: string) {
    if (listing.isFollowing) listing.pause();
    openId = openId === id ? undefined : id;
  }
</script>

<div class="row bar">
  {#if filter.q}
    <button
      type="button"
      class="pill search"
      disabled={listing.next === null}
      onclick={() => (listing.isExtending ? listing.pause() : listing.extend())}
    >
      {listing.isExtending ? "Cancel search" : "Search further"}
    </button>
    <progress aria-label="Search" value={listing.next === null ? 1 : listing.progress}></progress>
    <span class="muted figures" role="status">
      {formatNumber(listing.calls.length)} found in
      {listing.next === null
        ? callsView.isFiltered
          ? "all that the filters match"
          : "the whole record"
        : `the newest ${percent}% of the record`}
    </span>
  {:else}
    <button
      type="button"
      class={["pill", { on: listing.isFollowing }]}
      aria-pressed={listing.isFollowing}
      onclick={() => (listing.isFollowing ? listing.pause() : follow())}
    >
      {listing.isFollowing ? "Following" : "Paused"}
    </button>
  {/if}
  {#if listing.dropped > 0}
    <span class="caution push one-line" title="The record was full, or they could not be saved.">
      {count(listing.dropped, "call")} dropped from the record
    </span>
  {/if}
</div>
<ErrorText message={listing.error} />
{#if listing.calls.length > 0}
  <ul class="list" aria-label="Calls">
    {#each listing.calls as call, index (call.id)}
      {@const above = listing.calls[index - 1]}
      {#if !above || day(above.at) !== day(call.at)}
        <li class="caption day">{day(call.at)}</li>
      {/if}
      <li><CallRow {call} open={call.id === openId} ontoggle={() => toggle(call.id)} /></li>
    {/each}
  </ul>
  {#if listing.next !== null}
    <button
      type="button"
      class="button older"
      disabled={listing.isExtending}
      onclick={() => listing.extend()}
    >
      Show older calls
    </button>
  {/if}
{:else if listing.next === null && (filter.q || callsView.isFiltered)}
  <EmptyState title="No call matches">
    <button type="button" class="button" onclick={() => callsView.narrowTo(undefined)}>Show all calls</button>
  </EmptyState>
{:else if listing.next === null}
  <EmptyState title="No calls in the record">
    <p class="muted">Every call at a gate, an edit check or the S3 gateway appears here as it happens.</p>
  </EmptyState>
{/if}

<style>
  .bar {
    gap: 12px;
    white-space: nowrap;
  }

  /* As wide as its longer label. */
  .search {
    flex: none;
    justify-content: center;
    width: 112px;
  }

  progress {
    flex: none;
    width: 100px;
    height: 6px;
    overflow: hidden;
    border-radius: 3px;
    appearance: none;
  }

  progress::-webkit-progress-bar {
    background: var(--line);
  }

  progress::-webkit-progress-value {
    background: var(--accent-fill);
  }

  ul {
    overflow: hidden;
  }

  li {
    padding: 0;
  }

  .day {
    padding: 7px 16px;
  }

  .older {
    align-self: center;
  }
</style>
