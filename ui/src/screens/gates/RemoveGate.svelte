<!-- @component Confirms removing a gate, and previews the credentials and the trust that end with it. -->
<script lang="ts">
  import { applyProposal, previewGateRemoval, propose, removeGate } from "../../api/commands";
  import type { ClientStatus } from "../../api/types";
  import Checkbox from "../../components/Checkbox.svelte";
  import Dialog from "../../components/Dialog.svelte";
  import WouldEnd from "../../components/WouldEnd.svelte";
  import { broker } from "../../state/broker.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { createQuery } from "../../state/query.svelte";
  import { count } from "../../text/words";
  import RestoreChoice from "./connect/RestoreChoice.svelte";

  interface Props {
    gate: string;
    /** The MCP clients that are connected to it. */
    clients: ClientStatus[];
    onclose: () => void;
  }

  const props: Props = $props();
  // svelte-ignore state_referenced_locally (both change while the removal is under way)
  const { gate, clients, onclose } = props;
  const editable = clients.filter((client) => !client.fault);
  const unreadable = clients.filter((client) => client.fault);
  const names = (some: ClientStatus[]) => some.map((client) => client.name).join(", ");
  let disconnect = $state(true);
  let restore = $state(false);
  const mutation = new Mutation();
  const preview = createQuery(
    () => gate,
    previewGateRemoval,
    () => [broker.tree, broker.issuers],
  );
  const ends = $derived(preview.value?.count);

  /** The gate goes first, so that no fault in a client's files can keep it open. */
  async function remove() {
    await removeGate(gate);
    for (const { client } of disconnect ? editable : []) {
      // An entry that stays is listed on the Gates screen, where Disconnect says what is in the way.
      await propose({ type: "disconnect", client, gate, restore })
        .then(({ id }) => applyProposal(id))
        .catch(() => undefined);
    }
    onclose();
  }

  function describeIssuer(name: string): string {
    const gates = broker.issuers.find((issuer) => issuer.name === name)?.gates ?? [];
    return gates.some((other) => other !== gate) ? name : `${name} (removed, as no other gate trusts it)`;
  }
</script>

<Dialog
  title="Remove {gate}"
  lead="Calls to it fail from now on. Its secrets stay in the vault."
  {mutation}
  onsubmit={() => mutation.run(remove)}
  {onclose}
>
  {#if editable.length > 0}
    <Checkbox
      label="Disconnect {names(editable)}"
      hint="That also ends the agents that run at this gate. Otherwise the entry stays in the config, and fails."
      bind:checked={disconnect}
    />
  {/if}
  {#if disconnect && editable.some((client) => client.restorable.includes(gate))}
    <RestoreChoice bind:checked={restore} />
  {/if}
  {#if unreadable.length > 0}
    <p class="note amber">The config of {names(unreadable)} cannot be read, so its entry stays.</p>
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
