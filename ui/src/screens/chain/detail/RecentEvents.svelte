<!-- @component A credential's latest audit events. -->
<script lang="ts">
  import { recentEvents } from "../../../api/commands";
  import ErrorText from "../../../components/ErrorText.svelte";
  import Untrusted from "../../../components/Untrusted.svelte";
  import { broker } from "../../../state/broker.svelte";
  import { whatHappened } from "../../../state/chain/wording";
  import { showActivity } from "../../../state/navigation.svelte";
  import { createQuery } from "../../../state/query.svelte";
  import { timeOfDay } from "../../../text/time";

  const { id, name }: { id: string; name: string } = $props();
  const events = createQuery(
    () => id,
    recentEvents,
    () => broker.activity,
  );
</script>

<section class="stack tight">
  <div class="row">
    <h3 class="caption">Recent</h3>
    <button
      type="button"
      class="link push"
      onclick={() => showActivity({ field: "node_id", id, label: name })}
    >
      All its activity
    </button>
  </div>
  <ErrorText message={events.error} />
  <dl class="facts">
    {#each events.value ?? [] as event (event.id)}
      {@const refused = event.outcome === "denied"}
      <dt class="figures"><time datetime={event.timestamp}>{timeOfDay(event.timestamp)}</time></dt>
      <dd>
        {#if refused}
          <strong class="bad">Refused.</strong>
        {/if}
        <Untrusted text={whatHappened(event, id, broker.tree)} />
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
