<!-- @component One audit event, which expands to show its fields. -->
<script lang="ts">
  import type { AuditEvent } from "../../api/types";
  import ErrorText from "../../components/ErrorText.svelte";
  import Icon from "../../components/Icon.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { activityView } from "../../state/activity.svelte";
  import { broker } from "../../state/broker.svelte";
  import { whyRefused } from "../../state/chain/wording";
  import { Mutation } from "../../state/mutation.svelte";
  import { fetchAndShowInChain, showCall } from "../../state/navigation.svelte";
  import { eventLabel } from "../../text/events";
  import { day, timeOfDay } from "../../text/time";

  const { event, open, ontoggle }: { event: AuditEvent; open: boolean; ontoggle: () => void } = $props();
  const jumping = new Mutation();
  const refused = $derived(event.outcome === "denied");
  const facts = $derived(
    Object.entries({
      Scope: event.scope?.join(" "),
      Call: event.resource,
      Agent: event.agent_id,
      Task: event.task_id,
      Target: event.target,
      Event: `${event.id} ${event.event_type}`,
      Archived: event.last_hash,
      Hash: event.hash,
    }),
  );
  // Admin tokens are not drawn.
  const nodeId = $derived(event.event_type.startsWith("admin_") ? undefined : event.node_id);
  const name = $derived(broker.tree.nodes.get(nodeId ?? "")?.credential.name);
</script>

<button type="button" class={["summary", { open }]} aria-expanded={open} onclick={ontoggle}>
  <time class="muted figures" datetime={event.timestamp}>{timeOfDay(event.timestamp)}</time>
  <strong class={["row", { bad: refused }]}>
    <span class="one-line">{eventLabel(event.event_type)}</span>
    {#if refused}
      <span class="row" role="img" aria-label="refused"><Icon name="warning" /></span>
    {:else if event.outcome !== "success"}
      <span class="one-line caution"><Untrusted text={event.outcome} /></span>
    {/if}
  </strong>
  <span class="one-line"><Untrusted text={name ?? ""} /></span>
  <span class={open ? "whole" : "one-line muted"}><Untrusted text={event.detail} /></span>
</button>
{#if open}
  <div class="stack more">
    <dl class="facts">
      <dt>When</dt>
      <dd>{day(event.timestamp)}, {timeOfDay(event.timestamp)}</dd>
      {#if event.reason}
        <dt>Why</dt>
        <dd>
          {whyRefused(event)}
          <code class="chip"><Untrusted text={event.exact_reason ?? event.reason} /></code>
        </dd>
      {/if}
      {#each facts as [label, text] (label)}
        {#if text}
          <dt>{label}</dt>
          <dd>
            <code><Untrusted {text} /></code>
          </dd>
        {/if}
      {/each}
    </dl>
    <ErrorText message={jumping.messageFor()} />
    {#if nodeId || event.agent_id || event.task_id || event.call_id}
      {@const { agent_id, task_id, call_id } = event}
      <div class="row">
        {#if call_id}
          <button type="button" class="button" onclick={() => showCall(call_id)}>Show the call</button>
        {/if}
        {#if nodeId}
          <button type="button" class="button" onclick={() => jumping.run(() => fetchAndShowInChain(nodeId))}>
            Show in chain
          </button>
        {/if}
        {#if agent_id}
          <button
            type="button"
            class="button"
            onclick={() =>
              activityView.narrowTo({
                field: "agent_id",
                id: agent_id,
                label: `the agent ${name ?? agent_id}`,
              })}
          >
            Only this agent
          </button>
        {/if}
        {#if task_id}
          <button
            type="button"
            class="button"
            onclick={() =>
              activityView.narrowTo({ field: "task_id", id: task_id, label: `the task ${task_id}` })}
          >
            Only this task
          </button>
        {/if}
      </div>
    {/if}
  </div>
{/if}

<style>
  .summary {
    display: grid;
    grid-template-columns: 58px 156px 104px minmax(0, 1fr);
    align-items: start;
    gap: 12px;
    width: 100%;
    padding: 6px 16px;
    outline-offset: -2px;
    text-align: left;
  }

  .summary:hover,
  .open {
    background: var(--sunken);
  }

  strong {
    gap: 5px;
    font-weight: 560;
  }

  .whole {
    overflow-wrap: anywhere;
  }

  .more {
    gap: 10px;
    padding: 10px 16px 14px;
  }

  dl {
    grid-template-columns: 58px minmax(0, 1fr);
    gap: 4px 12px;
  }
</style>
