<!-- @component Revoking on an AgentWrit broker, whose levels reach less far and cannot be previewed. -->
<script lang="ts">
  import type { Credential, Level } from "../../../api/types";
  import Icon from "../../../components/Icon.svelte";
  import RadioGroup from "../../../components/RadioGroup.svelte";
  import RevocationFailure from "../../../components/revoking/RevocationFailure.svelte";
  import { Revoking } from "../../../state/revoking.svelte";

  const { credential }: { credential: Credential } = $props();
  const revoking = new Revoking();
  let level = $state<Level>("agent");

  const options = $derived.by(() => {
    const { jti, agent_id, task_id, kind } = credential;
    const all = [
      {
        value: "token",
        label: "Token",
        target: jti,
        description: "this token alone. What it delegated lives on",
      },
      {
        value: "agent",
        label: "Agent",
        target: agent_id,
        description: "every token that this agent holds. What it delegated lives on",
      },
      { value: "task", label: "Task", target: task_id, description: "every token under this task" },
      {
        value: "chain",
        label: "Chain",
        target: kind === "agent" ? agent_id : null,
        description: "all that this agent delegated, but not its own token",
      },
    ] as const;
    return all.filter(({ target }) => target);
  });
  const option = $derived(options.find(({ value }) => value === level));

  function send() {
    if (option?.target) revoking.revoke({ level, target: option.target });
  }
</script>

<section class={["note stack", { red: options.length > 0 }]} aria-label="Revoke">
  {#if options.length > 0}
    <div role="status">
      {#if revoking.revoked}
        <strong class="row good"><Icon name="check" />Revoked at the {revoking.revoked.level} level.</strong>
      {/if}
      <p>
        <strong>Ends</strong> {option?.description}. This broker gives no preview, and it cannot be undone.
      </p>
    </div>
    <RevocationFailure {revoking} />
    <!-- The panel grows upwards, so its controls come last. -->
    <RadioGroup label="Level" captioned={false} {options} bind:value={level} />
    <button type="button" class="button danger" disabled={!option} onclick={send}>Revoke this {level}</button>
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
