<!-- @component All that the record has of one call, with links to the cards of its caller and of what allowed it. -->
<script lang="ts">
  import { callFields, callProhibitions } from "../../api/commands";
  import type { ListedCall, Prohibition } from "../../api/types";
  import { seesWorkOf } from "../../state/access";
  import { broker } from "../../state/broker.svelte";
  import { callerOf, whoAllowed, whoseCall, whyNotRun } from "../../state/calls/wording";
  import { Mutation } from "../../state/mutation.svelte";
  import { fetchAndShowInChain, showCalls } from "../../state/navigation.svelte";
  import { createQuery } from "../../state/query.svelte";
  import { withShortId } from "../../text/agents";
  import { day, timeOfDay } from "../../text/time";
  import { count, formatNumber } from "../../text/words";
  import ClampedText from "../ClampedText.svelte";
  import ErrorText from "../ErrorText.svelte";
  import NeverAllow from "../rules/NeverAllow.svelte";
  import Untrusted from "../Untrusted.svelte";
  import FieldList from "./FieldList.svelte";

  const { call }: { call: ListedCall } = $props();
  const id = $derived(call.id);
  const fields = createQuery(() => id, callFields);
  const jumping = new Mutation();
  const { node_id, agent_id, task_id, allowed_by } = $derived(call);
  const caller = $derived(withShortId(callerOf(call), agent_id));
  let offers = $state.raw<Prohibition[]>();
  // No rule binds S3. An edit check may name a gate that is not defined, and then only an app can hold the rule.
  const canForbid = $derived(
    broker.may.grant &&
      broker.understands("GateDefinition.rules") &&
      call.via !== "s3" &&
      !!call.tool &&
      (broker.maySaveGate(call.gate) || broker.apps.some((app) => app.app_id === call.app_id)),
  );

  const caveat = $derived.by(() => {
    if (call.running) return "It has not ended yet.";
    if (call.outcome === "unknown") return "The broker stopped before its end was saved. It may have run.";
    if (call.outcome === "cancelled" && call.mutating && !allowed_by)
      return "It was never allowed. Nothing was sent.";
    if (call.outcome === "cancelled") return "It was cut off. The tool may have acted.";
    if (call.outcome === "refused") return "Nothing was sent.";
    return call.via === "edit_check"
      ? "The tool only asked. Lanyard did not see the edit itself."
      : undefined;
  });
  const reply = $derived(
    [
      call.status !== null && `Status ${call.status}`,
      call.reply_bytes > 0 && `${count(call.reply_bytes, "byte")}, not kept`,
      call.blanked && "A secret came back, and was blanked",
    ].filter(Boolean),
  );
  const facts = $derived(
    Object.entries({
      When: `${day(call.at)}, ${timeOfDay(call.at)}${call.duration_ms === null ? "" : `, for ${formatNumber(call.duration_ms)} ms`}`,
      Called: [call.tool, call.gate].filter(Boolean).join(" at "),
      Caller: [caller, call.app_name && `App ${call.app_name}`, task_id && `Task ${task_id}`]
        .filter(Boolean)
        .join(" · "),
      Whose: broker.hasPeople && whoseCall(call),
      "Allowed by": allowed_by && whoAllowed(allowed_by, broker.hasPeople),
      Why: call.reason && whyNotRun(call.reason),
      Outcome: caveat,
      Reply: reply.join(" · "),
      Keys: call.secrets.join(", "),
    }),
  );

  const show = (nodeId: string) => jumping.run(() => fetchAndShowInChain(nodeId));
  const forbid = () => jumping.run(async () => (offers = await callProhibitions(id)));
</script>

<!-- It opens once its arguments are here, so that the rows below it move only once. -->
<div class={["stack details", { waiting: fields.value === undefined && !fields.error }]}>
  <dl class="facts">
    {#each facts as [label, text] (label)}
      {#if text}
        <dt>{label}</dt>
        <dd><Untrusted {text} /></dd>
      {/if}
    {/each}
    {#if call.error}
      <dt>{call.outcome === "refused" ? "It was told" : "Error"}</dt>
      <dd><ClampedText text={call.error} lines={4} /></dd>
    {/if}
  </dl>
  <div class="row links">
    {#if node_id}
      <button type="button" class="link" onclick={() => show(node_id)}>Show in chain</button>
    {/if}
    {#if allowed_by?.node_id && allowed_by.node_id !== node_id && seesWorkOf(broker.you, allowed_by.actor)}
      {@const grantId = allowed_by.node_id}
      <button type="button" class="link" onclick={() => show(grantId)}>Show what allowed it</button>
    {/if}
    {#if agent_id}
      <button
        type="button"
        class="link"
        onclick={() => showCalls({ filter: { agent_id }, label: `the agent ${caller}` })}
      >
        This agent's calls
      </button>
    {/if}
    {#if task_id}
      <button
        type="button"
        class="link"
        onclick={() => showCalls({ filter: { task_id }, label: `the task ${task_id}` })}
      >
        This task's calls
      </button>
    {/if}
    {#if call.person_id && broker.may.seeOthers}
      {@const subject = { filter: { person_id: call.person_id }, label: `those under ${whoseCall(call)}` }}
      <button type="button" class="link" onclick={() => showCalls(subject)}>This person's calls</button>
    {/if}
    {#if canForbid}
      <button type="button" class="link" onclick={forbid}>Never allow this</button>
    {/if}
  </div>
  <ErrorText message={jumping.messageFor() ?? fields.error} />
  {#if fields.value}
    <FieldList label="Arguments" values={fields.value.arguments} />
    {#if fields.value.headers.length > 0}
      <FieldList label="Headers" values={fields.value.headers} />
    {/if}
  {:else if fields.value === null}
    <p class="note muted">No arguments were recorded.</p>
  {/if}
  <p class="hint">
    Call <code><Untrusted text={call.id} /></code>
    {#if call.request_id}
      · X-Request-ID <code><Untrusted text={call.request_id} /></code>
    {/if}
  </p>
</div>

{#if offers}
  <NeverAllow {call} {offers} onclose={() => (offers = undefined)} />
{/if}

<style>
  .details {
    gap: 10px;
    padding: 10px 16px 14px;
  }

  .waiting {
    display: none;
  }

  dl {
    grid-template-columns: 72px minmax(0, 1fr);
    gap: 4px 12px;
  }

  .links {
    flex-wrap: wrap;
    gap: 4px 20px;
  }
</style>
