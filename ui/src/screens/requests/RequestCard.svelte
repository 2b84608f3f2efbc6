<!-- @component One call that waits for a person, with the buttons that answer it. -->
<script lang="ts">
  import type { RequestView } from "../../api/types";
  import Badge from "../../components/Badge.svelte";
  import FieldList from "../../components/calls/FieldList.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { broker } from "../../state/broker.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { fetchAndShowInChain } from "../../state/navigation.svelte";
  import { percentLeft, timeLeft } from "../../text/clock";
  import RequestAnswers from "./RequestAnswers.svelte";

  const { request, position }: { request: RequestView; position: number } = $props();
  const jumping = new Mutation();
  const expires = $derived(Date.parse(request.expires_at));
  // Only an admin is told whether a gate keeps requests. Others get both times.
  const outlivesSwitch = $derived(
    request.kept || !broker.may.administer || !!broker.gate(request.gate)?.keep_requests,
  );
  const switchEnd = $derived(broker.remediationEndAt(request.gate, broker.personAbove(request.node_id)));
  const end = $derived(outlivesSwitch ? expires : Math.min(expires, switchEnd));
  const app = $derived(
    broker.tree.nodes.get(broker.tree.nodes.get(request.node_id)?.credential.app_id ?? ""),
  );
</script>

<article class="panel stack">
  <div>
    <div class="row top">
      <h2>
        <Untrusted text={request.agent_name} />
        <span class="muted">asks to call</span>
        <code><Untrusted text={request.tool} /></code>
      </h2>
      {#if request.kept}
        <Badge tone="plain" text="Kept" />
      {/if}
      <span class="figures push left">
        {#if switchEnd > 0 && switchEnd < end}
          <span class="hint">Remediation ends in {timeLeft(switchEnd)} ·</span>
        {/if}
        {timeLeft(end)} left
      </span>
    </div>
    <div class="row top">
      <p class="muted">
        Gate <strong>{request.gate}</strong> ·
        {#if broker.hasPeople && broker.may.seeOthers}
          Of <strong><Untrusted text={request.person ?? "the owner"} /></strong> ·
        {/if}
        {#if app}
          App <Untrusted text={app.credential.name} /> ·
        {/if}
        Task <Untrusted text={request.task_id} />
      </p>
      <button
        type="button"
        class="link push"
        onclick={() => jumping.run(() => fetchAndShowInChain(request.node_id))}
      >
        Show in chain
      </button>
    </div>
  </div>
  <FieldList waiting label="Arguments" values={request.fields.arguments} />
  {#if request.fields.headers.length > 0}
    <FieldList waiting label="Headers" values={request.fields.headers} />
  {/if}
  {#if request.truncated}
    <ErrorText warning message="Only the start of a very long value is shown. All of it would be sent." />
  {/if}
  {#if broker.may.grant}
    <RequestAnswers {request} {position} />
  {/if}
  <ErrorText message={jumping.messageFor()} />
  <div class="life"><div style:width="{percentLeft(Date.parse(request.asked_at), end)}%"></div></div>
</article>

<style>
  article {
    position: relative;
    padding-bottom: 18px;
  }

  .top {
    align-items: baseline;
  }

  h2 {
    font-size: 15px;
    overflow-wrap: anywhere;
  }

  h2 .muted {
    font-weight: 450;
  }

  h2 code {
    padding: 1px 6px;
    border-radius: 5px;
    background: var(--amber-wash);
    color: var(--amber);
    font-size: 13.5px;
  }

  .link {
    flex: none;
  }

  .left {
    flex: none;
    color: var(--amber);
    font-weight: 600;
  }

  .left .hint {
    font-weight: 400;
  }

  .life {
    position: absolute;
    inset: auto 0 0;
    display: flex;
    align-items: end;
    height: 10px;
    overflow: hidden;
    border-radius: 0 0 9px 9px;
  }

  .life div {
    height: 3px;
    background: var(--amber);
  }
</style>
