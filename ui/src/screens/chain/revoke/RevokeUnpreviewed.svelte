<!-- @component Revoking on an AgentWrit broker, whose levels reach less far and cannot be previewed. -->
<script lang="ts">
  import { revoke } from "../../../api/commands";
  import type { Credential, Level } from "../../../api/types";
  import Choice from "../../../components/Choice.svelte";
  import Fault from "../../../components/Fault.svelte";
  import Icon from "../../../components/Icon.svelte";
  import { Attempt } from "../../../state/attempt.svelte";

  const { credential }: { credential: Credential } = $props();
  const attempt = new Attempt();
  let level = $state<Level>("agent");
  let confirmed = $state<Level>();

  const offers = $derived.by(() => {
    const { jti, agent_id, task_id, kind } = credential;
    const all = [
      { value: "token", label: "Token", target: jti, reach: "this token alone. What it delegated lives on" },
      {
        value: "agent",
        label: "Agent",
        target: agent_id,
        reach: "every token that this agent holds. What it delegated lives on",
      },
      { value: "task", label: "Task", target: task_id, reach: "every token under this task" },
      {
        value: "chain",
        label: "Chain",
        target: kind === "agent" ? agent_id : null,
        reach: "all that this agent delegated, but not its own token",
      },
    ] as const;
    return all.filter(({ target }) => target);
  });
  const offer = $derived(offers.find(({ value }) => value === level));

  async function send() {
    confirmed = undefined;
    if (offer?.target) confirmed = (await revoke({ level, target: offer.target })).level;
  }
</script>

<section class={["note stack", { red: offers.length > 0 }]} aria-label="Revoke">
  {#if offers.length > 0}
    <Choice label="Level" captioned={false} options={offers} bind:value={level} />
    <div role="status">
      {#if confirmed}
        <strong class="row good"><Icon name="check" />Revoked at the {confirmed} level.</strong>
      {/if}
      <p><strong>Ends</strong> {offer?.reach}. This broker gives no preview, and it cannot be undone.</p>
    </div>
    <Fault message={attempt.failure && `Not revoked: ${attempt.failure.message}`} />
    <button type="button" class="button danger" disabled={!offer} onclick={() => attempt.run(send)}>
      Revoke this {level}
    </button>
  {:else}
    <p class="muted">An AgentWrit broker cannot revoke a whole app. Revoke its agents or their tasks.</p>
  {/if}
</section>

<style>
  section {
    gap: 10px;
    margin: 0 14px 14px;
    padding: 12px;
    border-radius: 10px;
    font-size: 12.5px;
  }
</style>
