<!-- @component Who was refused, what they asked for, and why. -->
<script lang="ts">
  import AgentName from "../../../components/calls/AgentName.svelte";
  import ScopeChip from "../../../components/ScopeChip.svelte";
  import Untrusted from "../../../components/Untrusted.svelte";
  import { holdersOf } from "../../../state/chain/content";
  import type { RefusalGroup } from "../../../state/chain/items";
  import { view } from "../../../state/chain/view.svelte";
  import { refusalLabel, whyRefused } from "../../../state/chain/wording";
  import { showCall } from "../../../state/navigation.svelte";
  import { day, timeOfDay } from "../../../text/time";
  import { formatNumber, times } from "../../../text/words";
  import Narrowing from "./Narrowing.svelte";
  import RunDetails from "./RunDetails.svelte";

  const NAMED_AT_ONCE = 20;
  const { group }: { group: RefusalGroup } = $props();
  const { latest, count: attempts, isPartial } = $derived(group);
  const holders = $derived([...group.holders]);
  const only = $derived(holders.length === 1 ? holders[0]?.[0] : undefined);
  const howOften = $derived(isPartial ? `at least ${times(attempts)}` : times(attempts));
  const label = $derived(refusalLabel(latest.reason));
  let named = $state(NAMED_AT_ONCE);
</script>

<header>
  <h2 class="bad">
    {only ? `${label} ${howOften === "once" ? "" : howOften}` : `${holdersOf(group)} ${label.toLowerCase()}`}
  </h2>
  <p class="muted">
    <Untrusted text={whyRefused(latest)} />{only ? "" : `, ${howOften} in all`}. Nothing was granted.
  </p>
</header>
<dl class="facts">
  <dt>Who</dt>
  <dd>
    {#each holders.slice(0, named) as [{ credential }, amount] (credential.id)}
      <div class="row">
        <button type="button" class="link" onclick={() => (view.selectedId = credential.id)}>
          <AgentName name={credential.name} agentId={credential.agent_id} />
        </button>
        {#if !only}
          <span class="muted push amount">{times(amount)}</span>
        {/if}
      </div>
    {/each}
    {#if holders.length > named}
      <button type="button" class="link" onclick={() => (named += 10 * NAMED_AT_ONCE)}>
        and {formatNumber(holders.length - named)} more
      </button>
    {/if}
  </dd>
  {#if latest.scope}
    <dt>Asked for</dt>
    <dd class="scopes">
      {#each latest.scope as scope (scope)}
        <ScopeChip whole name={scope} />
      {/each}
    </dd>
  {/if}
  <dt>{attempts > 1 ? "Last" : "When"}</dt>
  <dd>{day(latest.last_at)}, {timeOfDay(latest.last_at)}</dd>
  {#if latest.detail}
    <dt>Record</dt>
    <dd><Untrusted text={latest.detail} /></dd>
  {/if}
  {#if latest.call_id}
    {@const id = latest.call_id}
    <dt>Call</dt>
    <dd><button type="button" class="link" onclick={() => showCall(id)}>Show the call</button></dd>
  {/if}
</dl>
{#if only?.credential.run && latest.reason === "host_refused"}
  <RunDetails run={only.credential.run} />
{:else if only}
  <Narrowing node={only} />
{/if}

<style>
  .link {
    min-width: 0;
    text-align: left;
  }

  .amount {
    flex: none;
  }

  .scopes {
    display: flex;
    flex-wrap: wrap;
    gap: 2px;
  }
</style>
