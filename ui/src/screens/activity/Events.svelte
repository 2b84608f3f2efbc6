<!-- @component One page of the trail under one filter. It follows new events until a person opens one or turns the page. -->
<script lang="ts">
  import { activity } from "../../api/commands";
  import type { ActivityFilter } from "../../api/types";
  import EmptyState from "../../components/EmptyState.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import { activityView } from "../../state/activity.svelte";
  import { broker } from "../../state/broker.svelte";
  import { connection } from "../../state/connection.svelte";
  import { createQuery } from "../../state/query.svelte";
  import { day } from "../../text/time";
  import { count, formatNumber } from "../../text/words";
  import EventRow from "./EventRow.svelte";

  const PAGE = 100;

  const { filter }: { filter: ActivityFilter } = $props();
  /** While set, nothing newer is shown. */
  let until = $state<string>();
  let offset = $state(0);
  let openId = $state<string>();
  // Whoever asks for one type of event wants to see it. AgentWrit's adapter would not say how many it folded.
  const canFold = $derived(!filter.event_type && !connection.isAgentWrit);
  const page = createQuery(
    () => ({ filter: { ...filter, until }, fold: canFold && activityView.fold, offset, limit: PAGE }),
    activity,
    () => until ?? broker.activity,
  );
  const { events, total, folded, names } = $derived(
    page.latest ?? { events: [], total: 0, folded: null, names: {} },
  );

  function pause() {
    until ??= events[0]?.timestamp;
  }

  function follow() {
    until = openId = undefined;
    offset = 0;
  }

  function setFold(fold: boolean) {
    activityView.fold = fold;
    offset = 0;
  }

  function turn(pages: number) {
    pause();
    offset += pages * PAGE;
  }

  function toggle(id: string) {
    pause();
    openId = openId === id ? undefined : id;
  }
</script>

<ErrorText message={page.error} />
{#if events.length > 0 || folded}
  <div class="row">
    <button
      type="button"
      class={["pill", { on: !until }]}
      aria-pressed={!until}
      onclick={until ? follow : pause}
    >
      {until ? "Paused" : "Following"}
    </button>
    {#if folded}
      <button type="button" class="link" onclick={() => setFold(false)}>
        Show {count(folded, "routine event")}
      </button>
    {:else if canFold && !activityView.fold}
      <button type="button" class="link" onclick={() => setFold(true)}>Fold renewals and sign-ins</button>
    {/if}
    <span class="muted figures push">
      {formatNumber(Math.min(offset + 1, total))}–{formatNumber(Math.min(offset + PAGE, total))} of
      {formatNumber(total)}
    </span>
    <button type="button" class="pill" disabled={offset === 0} onclick={() => turn(-1)}>Newer</button>
    <button type="button" class="pill" disabled={offset + PAGE >= total} onclick={() => turn(1)}>
      Older
    </button>
  </div>
{/if}
{#if events.length > 0}
  <ul class="list" aria-label="Events">
    {#each events as event, index (event.id)}
      {@const above = events[index - 1]}
      {#if !above || day(above.timestamp) !== day(event.timestamp)}
        <li class="caption day">{day(event.timestamp)}</li>
      {/if}
      <li><EventRow {event} {names} open={event.id === openId} ontoggle={() => toggle(event.id)} /></li>
    {/each}
  </ul>
{:else if folded}
  <EmptyState title="Only renewals and sign-ins">
    <p class="muted">They are routine, so they are folded away.</p>
  </EmptyState>
{:else if page.value && activityView.isNarrowed}
  <EmptyState title="No event matches">
    <button type="button" class="button" onclick={() => activityView.clear()}>Show all events</button>
  </EmptyState>
{:else if page.value}
  <EmptyState title="Nothing has happened yet">
    <p class="muted">Every grant, refusal and change of a setting is recorded here as it happens.</p>
  </EmptyState>
{/if}

<style>
  .link {
    margin-left: 4px;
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
</style>
