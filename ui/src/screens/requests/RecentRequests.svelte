<!-- @component How the last requests ended, as the broker stored it. Each opens to show its call. -->
<script lang="ts">
  import { recentRequests } from "../../api/commands";
  import ErrorText from "../../components/ErrorText.svelte";
  import { broker } from "../../state/broker.svelte";
  import { callRecord } from "../../state/calls/record.svelte";
  import { createQuery } from "../../state/query.svelte";
  import RecentRequest from "./RecentRequest.svelte";

  const recent = createQuery(
    () => callRecord.isKept || undefined,
    recentRequests,
    () => [broker.requests, callRecord.paced.value],
  );
  let openId = $state<string>();
</script>

<ErrorText message={recent.error} />
{#if !callRecord.isKept}
  <p class="hint">This broker keeps no record of how requests ended. Your answers are under Activity.</p>
{:else if recent.value?.length}
  <section class="stack tight">
    <h2 class="caption">Recent</h2>
    <ul class="list" aria-label="Recent requests">
      {#each recent.value as request (request.id)}
        {@const open = request.id === openId}
        <li><RecentRequest {request} {open} ontoggle={() => (openId = open ? undefined : request.id)} /></li>
      {/each}
    </ul>
  </section>
{/if}

<style>
  section {
    margin-top: 8px;
  }

  ul {
    overflow: hidden;
  }

  li {
    padding: 0;
  }
</style>
