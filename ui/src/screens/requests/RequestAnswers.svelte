<!-- @component The buttons that answer a request, and what allowing it would do now. -->
<script lang="ts">
  import type { Answer, RequestView } from "../../api/types";
  import Icon from "../../components/Icon.svelte";
  import Menu from "../../components/Menu.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { mayAllow } from "../../state/access";
  import { sendAnswer } from "../../state/answers.svelte";
  import { broker } from "../../state/broker.svelte";
  import { now, timeLeft } from "../../text/clock";
  import { duration } from "../../text/time";

  const DURATIONS = [300, 900, 3600];
  /** Longer than a double click. */
  const ANSWER_DELAY = 600;

  const { request, position }: { request: RequestView; position: number } = $props();
  const spans = $derived(new Set(DURATIONS.map((seconds) => broker.lifetime(seconds))));
  const whose = $derived(broker.personAbove(request.node_id));
  const switchEnd = $derived(broker.remediationEndAt(request.gate, whose));
  const isSwitchOn = $derived(switchEnd > 0);
  const hasAgentEnded = $derived(request.kept && broker.tree.nodes.get(request.node_id)?.state !== "live");
  const isInScope = $derived(mayAllow(broker.you, request));
  const note = $derived.by(() => {
    if (!isInScope) return "Your scopes do not cover this edit, so only an admin can allow it.";
    const off = broker.whyOff(request.gate, whose);
    if (off)
      return `${off.cause}. ${off.canTurnOn ? "Turn it on to allow this." : "Only an admin can turn it on."}`;
    if (hasAgentEnded)
      return "Its agent has ended. Allowing sends nothing: another of its app may make this exact call once.";
    return request.kept ? "Its call gave up. Allowing sends nothing: the agent has to repeat it." : "";
  });

  // A card that has just appeared, or moved up the list, must not be answered by a click meant for another.
  let steadyAt = $state<number>();
  $effect(() => {
    const startedAt = position;
    const timer = setTimeout(() => (steadyAt = startedAt), ANSWER_DELAY);
    return () => clearTimeout(timer);
  });
  const canDeny = $derived(steadyAt === position);
  const canAllow = $derived(canDeny && isSwitchOn && isInScope);

  // The card stays for a moment after its answer is taken.
  let isAnswered = false;
  async function answer(choice: Answer) {
    if (isAnswered) return;
    isAnswered = true;
    isAnswered = await sendAnswer(request, choice);
  }
</script>

{#snippet lifetimes(allow: Answer)}
  {#each spans as for_seconds (for_seconds)}
    <button type="button" class="menu-item" onclick={() => answer({ ...allow, for_seconds })}>
      for {duration(for_seconds)}
    </button>
    <!-- A switch that was just set to the same time does not count as ending sooner. -->
    {#if switchEnd - now() < (for_seconds - 60) * 1000}
      <p class="sooner caution">Remediation ends sooner, in {timeLeft(switchEnd)}</p>
    {/if}
  {/each}
{/snippet}

<div class="row">
  <button type="button" class="button bad" disabled={!canDeny} onclick={() => answer({ decision: "deny" })}>
    Deny
  </button>
  <p class={["hint", { caution: !isSwitchOn }]}>{note}</p>
  {#if request.similar}
    {@const { rules, description } = request.similar}
    <Menu opens="down" disabled={!canAllow || hasAgentEnded}>
      {#snippet label()}
        <span class="button">Allow calls like this <Icon name="down" /></span>
      {/snippet}
      <p class="hint similar">
        This agent and tool, where <strong><Untrusted text={description} /></strong>,
      </p>
      {@render lifetimes({ decision: "allow", rules })}
    </Menu>
  {/if}
  <Menu opens="down" disabled={!canAllow || hasAgentEnded}>
    {#snippet label()}
      <span class="button">Allow for a time <Icon name="down" /></span>
    {/snippet}
    <p class="hint">This agent and tool, with any arguments,</p>
    {@render lifetimes({ decision: "allow" })}
  </Menu>
  <button
    type="button"
    class="button primary"
    disabled={!canAllow}
    onclick={() => answer({ decision: "allow" })}
  >
    Allow once
  </button>
</div>

<style>
  .row > .hint {
    flex: 1;
    padding-inline: 4px;
    line-height: 16px;
  }

  .hint.caution {
    color: var(--amber);
  }

  .hint.similar {
    width: 300px;
    overflow-wrap: anywhere;
    white-space: normal;
  }

  .sooner {
    padding: 0 10px 4px;
    font-size: 11.5px;
    white-space: nowrap;
  }
</style>
