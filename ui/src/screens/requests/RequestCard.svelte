<!-- @component One call that waits for a person, with the buttons that answer it. -->
<script lang="ts">
  import type { Answer, RequestView } from "../../api/types";
  import ErrorText from "../../components/ErrorText.svelte";
  import Icon from "../../components/Icon.svelte";
  import Menu from "../../components/Menu.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { sendAnswer } from "../../state/answers.svelte";
  import { broker } from "../../state/broker.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { showInChain } from "../../state/navigation.svelte";
  import { now } from "../../text/clock";
  import { countdown, duration } from "../../text/time";
  import RequestValues from "./RequestValues.svelte";

  const DURATIONS = [300, 900, 3600];
  const ALLOW_DELAY = 600;

  const { request, position }: { request: RequestView; position: number } = $props();
  const mutation = new Mutation();
  const expires = $derived(Date.parse(request.expires_at));
  const left = $derived(Math.max(0, expires - now()));
  const share = $derived(left / (expires - Date.parse(request.asked_at)));
  const spans = $derived(new Set(DURATIONS.map((seconds) => broker.lifetime(seconds))));
  const app = $derived(
    broker.tree.nodes.get(broker.tree.nodes.get(request.node_id)?.credential.app_id ?? ""),
  );
  const headers = $derived(
    Object.entries(request.headers).map(([name, text = ""]) => {
      const pointer = `/headers/${name.replaceAll("~", "~0").replaceAll("/", "~1")}`;
      return { name, text, cut: request.cut.includes(pointer) };
    }),
  );

  // A card that has just appeared, or moved up the list, must not be allowed by a click meant for another.
  let steadyAt = $state<number>();
  $effect(() => {
    const startedAt = position;
    const timer = setTimeout(() => (steadyAt = startedAt), ALLOW_DELAY);
    return () => clearTimeout(timer);
  });
  const canAllow = $derived(steadyAt === position);

  const answer = (choice: Answer) => mutation.run(() => sendAnswer(request, choice));
</script>

<article class="panel stack">
  <div>
    <div class="row top">
      <h2>
        <Untrusted text={request.agent_name} />
        <span class="muted">asks to call</span>
        <code><Untrusted text={request.tool} /></code>
      </h2>
      <span class="figures push left">{countdown(left)} left</span>
    </div>
    <div class="row top">
      <p class="muted">
        Gate <strong>{request.gate}</strong> ·
        {#if app}
          App <Untrusted text={app.credential.name} /> ·
        {/if}
        Task <Untrusted text={request.task_id} />
      </p>
      <button type="button" class="link push" onclick={() => showInChain(request.node_id)}>
        Show in chain
      </button>
    </div>
  </div>
  <RequestValues label="Arguments" values={request.fields} />
  {#if headers.length > 0}
    <RequestValues label="Headers" values={headers} />
  {/if}
  {#if request.truncated}
    <ErrorText warning message="Only the start of a very long value is shown. All of it would be sent." />
  {/if}
  <div class="row">
    <button type="button" class="button bad" onclick={() => answer({ decision: "deny" })}>Deny</button>
    <div class="push">
      <Menu opens="down" disabled={!canAllow}>
        {#snippet label()}
          <span class="button">Allow for a time <Icon name="down" /></span>
        {/snippet}
        <p class="hint">This agent and tool, with any arguments,</p>
        {#each spans as for_seconds (for_seconds)}
          <button type="button" class="menu-item" onclick={() => answer({ decision: "allow", for_seconds })}>
            for {duration(for_seconds)}
          </button>
        {/each}
      </Menu>
    </div>
    <button
      type="button"
      class="button primary"
      disabled={!canAllow}
      onclick={() => answer({ decision: "allow" })}
    >
      Allow once
    </button>
  </div>
  <div class="life"><div style:width="{100 * share}%"></div></div>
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
