<!-- @component One audit event, which expands to show its fields. -->
<script lang="ts">
  import type { ActivityPage, AuditEvent } from "../../api/types";
  import AgentName from "../../components/calls/AgentName.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import Icon from "../../components/Icon.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { seesWorkOf } from "../../state/access";
  import { activityView } from "../../state/activity.svelte";
  import { broker } from "../../state/broker.svelte";
  import { isUnanswered, whyRefused } from "../../state/chain/wording";
  import { Mutation } from "../../state/mutation.svelte";
  import { fetchAndShowInChain, showCall } from "../../state/navigation.svelte";
  import { nodeOfAgent } from "../../text/agents";
  import { eventLabel } from "../../text/events";
  import { lookUp } from "../../text/labels";
  import { isPerson, OWNER, sentenceOf } from "../../text/people";
  import { day, timeOfDay } from "../../text/time";
  import { visible } from "../../text/visible";

  interface Props {
    event: AuditEvent;
    names: ActivityPage["names"];
    open: boolean;
    ontoggle: () => void;
  }

  const { event, names, open, ontoggle }: Props = $props();
  const jumping = new Mutation();
  const refused = $derived(event.outcome === "denied" && !isUnanswered(event.reason));
  // A read-only token is an edit token with no scope to edit.
  const label = $derived(
    event.event_type === "edit_token_issued" && event.scope?.every((scope) => scope.startsWith("read:"))
      ? "Read-only token made"
      : eventLabel(event.event_type, broker.hasPeople),
  );
  // An app that revoked is named in the event's sentence.
  const actor = $derived(
    event.actor && (isPerson(event.actor) || (event.actor === OWNER && broker.hasPeople))
      ? event.actor
      : undefined,
  );
  const doneBy = $derived(actor === OWNER ? "The owner" : actor);
  const facts = $derived(
    Object.entries({
      Scope: event.scope?.join(" "),
      Call: event.resource,
      Agent: event.agent_id,
      Task: event.task_id,
      Target: event.target,
      "Also in": event.other_app_ids?.join(" "),
      Event: `${event.id} ${event.event_type}`,
      Archived: event.last_hash,
      Hash: event.hash,
    }),
  );
  const nodeId = $derived.by(() => {
    const { event_type, node_id, agent_id, actor } = event;
    if (broker.tree.nodes.has(node_id ?? "")) return node_id;
    // Sign-ins are not drawn.
    const isSignIn = event_type.startsWith("admin_") || agent_id?.startsWith("person:");
    return isSignIn || !seesWorkOf(broker.you, actor) ? undefined : node_id;
  });
  // The owner, a person and an app are subjects too, but not agents.
  const agentId = $derived(/^admin$|^(app|person):/.test(event.agent_id ?? "") ? undefined : event.agent_id);
  // An older broker gives no names.
  const nameOf = (id = "") => lookUp(names, id) ?? broker.tree.nodes.get(id)?.credential.name;
  const agentName = $derived(nameOf(nodeOfAgent(agentId)));
  const agentOf = $derived(agentId && nameOf(event.person_id));
</script>

<button
  type="button"
  class={["summary", { open, named: broker.hasPeople }]}
  aria-expanded={open}
  onclick={ontoggle}
>
  <time class="muted figures" datetime={event.timestamp}>{timeOfDay(event.timestamp)}</time>
  <strong class={["row", { bad: refused }]}>
    <span class="one-line">{label}</span>
    {#if refused}
      <span class="row" role="img" aria-label="refused"><Icon name="warning" /></span>
    {:else if event.outcome !== "success" && event.outcome !== "denied"}
      <span class="one-line caution"><Untrusted text={event.outcome} /></span>
    {/if}
  </strong>
  {#if broker.hasPeople}
    {@const who = doneBy ?? (agentOf ? `${agentOf}'s agent` : "")}
    <span class={[open ? "whole" : "one-line", { muted: !doneBy }]} title={visible(who)}>
      <Untrusted text={who} />
    </span>
  {/if}
  <AgentName name={agentName ?? nameOf(nodeId) ?? ""} {agentId} />
  <span class={open ? "whole" : "one-line muted"}
    ><Untrusted text={sentenceOf(event, broker.hasPeople)} /></span
  >
</button>
{#if open}
  <div class="stack more">
    <dl class="facts">
      <dt>When</dt>
      <dd>{day(event.timestamp)}, {timeOfDay(event.timestamp)}</dd>
      {#if doneBy}
        <dt>Done by</dt>
        <dd><Untrusted text={doneBy} /></dd>
      {/if}
      {#if event.reason}
        <dt>Why</dt>
        <dd>
          {whyRefused(event)}
          <code class="chip"><Untrusted text={event.exact_reason ?? event.reason} /></code>
        </dd>
      {/if}
      {#each facts as [name, text] (name)}
        {#if text}
          <dt>{name}</dt>
          <dd>
            <code><Untrusted {text} /></code>
          </dd>
        {/if}
      {/each}
    </dl>
    <ErrorText message={jumping.messageFor()} />
    {#if actor || nodeId || agentId || event.task_id || event.app_id || event.call_id}
      {@const { task_id, app_id, call_id } = event}
      <div class="chips">
        {#if call_id}
          <button type="button" class="button" onclick={() => showCall(call_id)}>Show the call</button>
        {/if}
        {#if nodeId}
          <button type="button" class="button" onclick={() => jumping.run(() => fetchAndShowInChain(nodeId))}>
            Show in chain
          </button>
        {/if}
        {#if actor}
          <button type="button" class="button" onclick={() => (activityView.actor = actor)}>
            Only by this person
          </button>
        {/if}
        {#if agentId}
          <button type="button" class="button" onclick={() => activityView.onlyAgent(agentId, agentName)}>
            Only this agent
          </button>
        {/if}
        {#if task_id}
          <button
            type="button"
            class="button"
            onclick={() =>
              (activityView.subject = { field: "task_id", id: task_id, label: `the task ${task_id}` })}
          >
            Only this task
          </button>
        {/if}
        {#if app_id}
          <button type="button" class="button" onclick={() => (activityView.appId = app_id)}>
            Only this app
          </button>
        {/if}
      </div>
    {/if}
  </div>
{/if}

<style>
  .summary {
    display: grid;
    grid-template-columns: 58px 156px 136px minmax(0, 1fr);
    align-items: start;
    gap: 12px;
    width: 100%;
    padding: 6px 16px;
    outline-offset: -2px;
    text-align: left;
  }

  .named {
    grid-template-columns: 58px 156px 136px 124px minmax(0, 1fr);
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
