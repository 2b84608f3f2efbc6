<!-- @component How the last requests ended. -->
<script lang="ts">
  import { mirror } from "../broker/mirror.svelte";
  import type { EventType } from "../broker/types";
  import Badge, { type Standing } from "../parts/Badge.svelte";
  import Untrusted from "../parts/Untrusted.svelte";
  import { timeOfDay } from "../text/time";

  const ENDINGS: Partial<Record<EventType, Standing>> = {
    approval_granted: { tone: "good", text: "Allowed" },
    approval_denied: { tone: "bad", text: "Denied" },
  };
  const LAPSED: Standing = { tone: "plain", text: "Lapsed" };
</script>

{#if mirror.settled.length > 0}
  <section class="stack tight">
    <h2 class="caption">Earlier</h2>
    <ul class="list">
      {#each mirror.settled as event (event.id)}
        <li class="row">
          <span class="row ending"><Badge {...ENDINGS[event.event_type] ?? LAPSED} /></span>
          <p><Untrusted text={event.detail} /></p>
          <time class="muted figures push" datetime={event.timestamp}>{timeOfDay(event.timestamp)}</time>
        </li>
      {/each}
    </ul>
  </section>
{/if}

<style>
  li {
    padding-block: 8px;
  }

  .ending {
    flex: 0 0 66px;
  }
</style>
