<!-- @component Confirms removing a gate, and previews the credentials and the trust that end with it. -->
<script lang="ts">
  import { previewGateRemoval, removeGate } from "../../api/commands";
  import Dialog from "../../components/Dialog.svelte";
  import WouldEnd from "../../components/WouldEnd.svelte";
  import { broker } from "../../state/broker.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { createQuery } from "../../state/query.svelte";
  import { count } from "../../text/words";

  interface Props {
    gate: string;
    /** The names of the MCP clients that are connected to it. */
    clients: string[];
    onclose: () => void;
  }

  const { gate, clients, onclose }: Props = $props();
  const mutation = new Mutation();
  const preview = createQuery(
    () => gate,
    previewGateRemoval,
    () => [broker.tree, broker.issuers],
  );
  const ends = $derived(preview.value?.count);

  function describeIssuer(name: string): string {
    const gates = broker.issuers.find((issuer) => issuer.name === name)?.gates ?? [];
    return gates.some((other) => other !== gate) ? name : `${name} (removed, as no other gate trusts it)`;
  }
</script>

<Dialog
  title="Remove {gate}"
  lead="Calls to it fail from now on. Its secrets stay in the vault."
  {mutation}
  onsubmit={() => mutation.run(() => removeGate(gate).then(onclose))}
  {onclose}
>
  {#if clients.length > 0}
    <p class="note amber">
      Still connected: {clients.join(", ")}. Disconnect first, or the entry stays in the config and fails.
    </p>
  {/if}
  <div class="stack tight preview">
    {#if preview.value === null}
      <p class="note amber" role="status">
        <strong>This older broker ends nothing with a gate.</strong>
        The gate's edit tokens, approvals and identity providers would work at a new gate of the same name.
        End them yourself.
      </p>
    {:else}
      <WouldEnd {preview}>
        {#if preview.value?.issuers.length}
          <p class="note red" role="status">
            <strong>Stops trusting {count(preview.value.issuers.length, "identity provider")}:</strong>
            {preview.value.issuers.map(describeIssuer).join(", ")}.
          </p>
        {/if}
      </WouldEnd>
    {/if}
  </div>
  {#snippet actions()}
    <button type="button" class="button" data-first onclick={onclose}>Cancel</button>
    <button type="submit" class="button danger" disabled={preview.value === undefined && !preview.error}>
      {ends ? `Remove and end ${count(ends, "credential")}` : "Remove gate"}
    </button>
  {/snippet}
</Dialog>

<style>
  /* Room for both parts of the preview, which arrives late. */
  .preview {
    align-content: start;
    min-height: 200px;
  }
</style>
