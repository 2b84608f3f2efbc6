<!-- @component One call in a list, which expands to show all that the record has of it. -->
<script lang="ts">
  import type { ListedCall } from "../../api/types";
  import { broker } from "../../state/broker.svelte";
  import { callerOf, whatDecided, whoseCall } from "../../state/calls/wording";
  import { timeOfDay } from "../../text/time";
  import Badge from "../Badge.svelte";
  import Untrusted from "../Untrusted.svelte";
  import AgentName from "./AgentName.svelte";
  import CallDetails from "./CallDetails.svelte";
  import { outcomeBadge } from "./outcome";

  const { call, open, ontoggle }: { call: ListedCall; open: boolean; ontoggle: () => void } = $props();
  const saysWhose = $derived(broker.hasPeople && broker.may.seeOthers);
</script>

<button type="button" class={{ open, saysWhose }} aria-expanded={open} onclick={ontoggle}>
  <time class="muted figures" datetime={call.at}>{timeOfDay(call.at)}</time>
  {#if saysWhose}
    <span class="one-line"><Untrusted text={whoseCall(call) ?? ""} /></span>
  {/if}
  <strong><AgentName name={callerOf(call)} agentId={call.agent_id} /></strong>
  <!-- A request that could not be read was judged as neither. -->
  <span class={call.mutating ? "caution" : "muted"}>{call.mutating ? "edit" : call.tool && "read"}</span>
  <span class="one-line"><Untrusted text={call.gate} /></span>
  <code class="one-line">
    <Untrusted text={call.tool} />
    <span class="muted"><Untrusted text={call.preview} /></span>
  </code>
  <span class="row outcome">
    {#if whatDecided(call)}
      <span class="hint">{whatDecided(call)}</span>
    {/if}
    <Badge {...outcomeBadge(call)} />
  </span>
</button>
{#if open}
  <CallDetails {call} />
{/if}

<style>
  button {
    display: grid;
    grid-template-columns: 58px 128px 28px 72px minmax(0, 1fr) auto;
    align-items: center;
    gap: 10px;
    width: 100%;
    padding: 6px 16px;
    outline-offset: -2px;
    text-align: left;
  }

  .saysWhose {
    grid-template-columns: 58px 88px 128px 28px 72px minmax(0, 1fr) auto;
  }

  button:hover,
  .open {
    background: var(--sunken);
  }

  strong {
    font-weight: 560;
  }

  .outcome {
    justify-content: end;
    min-width: 76px;
  }
</style>
