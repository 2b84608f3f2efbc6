<!-- @component A credential's latest audit events. -->
<script lang="ts">
  import { activity } from "../../../api/commands";
  import type { Credential } from "../../../api/types";
  import ErrorText from "../../../components/ErrorText.svelte";
  import Untrusted from "../../../components/Untrusted.svelte";
  import { broker } from "../../../state/broker.svelte";
  import { whatHappened } from "../../../state/chain/history";
  import { isUnanswered } from "../../../state/chain/wording";
  import { showActivity } from "../../../state/navigation.svelte";
  import { createQuery } from "../../../state/query.svelte";
  import { timeOfDay } from "../../../text/time";

  const RECENT = 8;
  const { credential }: { credential: Credential } = $props();
  const events = createQuery(
    () => ({ filter: { node_id: credential.id }, fold: false, offset: 0, limit: RECENT }),
    activity,
    () => broker.activity,
  );
</script>

<section class="stack tight">
  <div class="row">
    <h3 class="caption">Recent</h3>
    <button type="button" class="link push" onclick={() => showActivity(credential)}>All its activity</button>
  </div>
  <ErrorText message={events.error} />
  <dl class="facts">
    {#each events.value?.events ?? [] as event (event.id)}
      {@const refused = event.outcome === "denied"}
      <dt class="figures"><time datetime={event.timestamp}>{timeOfDay(event.timestamp)}</time></dt>
      <dd>
        {#if refused && !isUnanswered(event.reason)}
          <strong class="bad">Refused.</strong>
        {/if}
        <Untrusted text={whatHappened(event, credential, broker.tree, events.value?.names ?? {})} />
        {#if event.scope && (refused || event.event_type === "edit_allowed")}
          <code><Untrusted text={event.scope.join(" ")} /></code>
        {/if}
      </dd>
    {/each}
  </dl>
</section>

<style>
  dl {
    gap: 4px 10px;
  }

  code {
    display: block;
    color: var(--muted);
    font-size: 11px;
  }
</style>
