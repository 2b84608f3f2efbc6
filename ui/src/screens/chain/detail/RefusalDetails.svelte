<!-- @component Who was refused, what they asked for, and why. -->
<script lang="ts">
  import type { AuditEvent } from "../../../api/types";
  import ScopeChip from "../../../components/ScopeChip.svelte";
  import Untrusted from "../../../components/Untrusted.svelte";
  import { broker } from "../../../state/broker.svelte";
  import { view } from "../../../state/chain/view.svelte";
  import { whyRefused } from "../../../state/chain/wording";
  import { showCall } from "../../../state/navigation.svelte";
  import { day, timeOfDay } from "../../../text/time";
  import { times } from "../../../text/words";
  import Narrowing from "./Narrowing.svelte";

  const { latest, attempts }: { latest: AuditEvent; attempts: number } = $props();
  const caller = $derived.by(() => {
    const node = broker.tree.nodes.get(latest.node_id ?? "");
    return node?.credential.kind === "app_token" ? node.parent : node;
  });
</script>

<header>
  <h2 class="bad">Refused {attempts > 1 ? times(attempts) : ""}</h2>
  <p class="muted"><Untrusted text={whyRefused(latest)} />. Nothing was granted.</p>
</header>
<dl class="facts">
  {#if caller}
    <dt>Who</dt>
    <dd>
      <button type="button" class="link" onclick={() => (view.selectedId = caller.credential.id)}>
        <Untrusted text={caller.credential.name} />
      </button>
    </dd>
  {/if}
  {#if latest.scope}
    <dt>Asked for</dt>
    <dd class="scopes">
      {#each latest.scope as scope (scope)}
        <ScopeChip whole name={scope} />
      {/each}
    </dd>
  {/if}
  <dt>{attempts > 1 ? "Last" : "When"}</dt>
  <dd>{day(latest.timestamp)}, {timeOfDay(latest.timestamp)}</dd>
  <dt>Record</dt>
  <dd><Untrusted text={latest.detail} /></dd>
  {#if latest.call_id}
    {@const id = latest.call_id}
    <dt>Call</dt>
    <dd><button type="button" class="link" onclick={() => showCall(id)}>Show the call</button></dd>
  {/if}
</dl>
{#if caller}
  <Narrowing node={caller} />
{/if}

<style>
  .link {
    text-align: left;
    overflow-wrap: anywhere;
  }

  .scopes {
    display: flex;
    flex-wrap: wrap;
    gap: 2px;
  }
</style>
