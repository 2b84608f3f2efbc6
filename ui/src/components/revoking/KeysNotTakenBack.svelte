<!-- @component Says that real keys outlast the agents that hold them. With `canReplace`, it offers to replace each. -->
<script lang="ts">
  import { broker } from "../../state/broker.svelte";
  import KeyForm from "../keys/KeyForm.svelte";

  const {
    keys,
    lead,
    canReplace = false,
  }: { keys: string[] | undefined; lead: string; canReplace?: boolean } = $props();
  let replacing = $state<string>();
</script>

{#if keys && keys.length > 0}
  {@const it = keys.length === 1 ? "it" : "them"}
  <div class="note amber stack tight">
    <p>
      <strong>{lead} the real {keys.length === 1 ? "key" : "keys"} {keys.join(", ")}.</strong>
      Revoking does not take {it} back.
      {canReplace
        ? `To do that, withdraw ${it} at the source, and ${broker.may.administer ? "store" : "have an admin store"} a replacement.`
        : ""}
    </p>
    {#each canReplace && broker.may.administer ? keys : [] as name (name)}
      <button type="button" class="button" onclick={() => (replacing = name)}>
        <span class="one-line">Replace {name}</span>
      </button>
    {/each}
  </div>
{/if}
{#if replacing}
  <KeyForm name={replacing} onclose={() => (replacing = undefined)} />
{/if}

<style>
  div {
    max-height: 30vh;
    overflow-y: auto;
    overflow-wrap: anywhere;
  }
</style>
