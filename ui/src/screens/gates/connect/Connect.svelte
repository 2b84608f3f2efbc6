<!-- @component Connects an agent to one gate, or mends its connection. -->
<script lang="ts">
  import type { ClientStatus, McpClient } from "../../../api/types";
  import Dialog from "../../../components/Dialog.svelte";
  import RadioGroup from "../../../components/RadioGroup.svelte";
  import Applied from "./Applied.svelte";
  import ChangePreview from "./ChangePreview.svelte";
  import { connectionFault, firstToConnect } from "./clients";
  import { PendingChange } from "./proposal.svelte";

  interface Props {
    gate: string;
    clients: ClientStatus[];
    /** Starts on this one. */
    first: McpClient | undefined;
    onclose: () => void;
  }

  const props: Props = $props();
  // svelte-ignore state_referenced_locally (the choices must not change under the pointer)
  const { gate, clients, first, onclose } = props;
  const listed = clients.filter((client) => client.is_listed);
  const options = listed.map((client) => ({
    value: client,
    label: client.name,
    ticked: client.gates.includes(gate) && !connectionFault(client, gate),
  }));
  let client = $state.raw(listed.find(({ client }) => client === first) ?? firstToConnect(listed, gate));
  const isMending = $derived(!!client?.gates.includes(gate) && !!connectionFault(client, gate));
  const pending = new PendingChange(() => client && { type: "connect", client: client.client, gate });
</script>

{#if pending.done}
  <Applied
    title="{client?.name} is connected to {gate}"
    lead="Restart {client?.name}, so that it reads its config again."
    {...pending.done}
    {onclose}
  />
{:else}
  <Dialog
    wide
    tall
    title="Connect an agent to {gate}"
    lead="It can then read through the gate. No token goes into its config."
    mutation={pending.mutation}
    onsubmit={() => pending.apply()}
    {onclose}
  >
    <RadioGroup label="Agent" {options} bind:value={client} />
    {#if client && !client.found}
      <p class="note">{client.name} does not seem to be installed here.</p>
    {/if}
    <ChangePreview proposal={pending.proposal} ifEmpty="{client?.name} is connected already." />
    {#snippet actions()}
      <button type="button" class="button" onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary" disabled={!pending.isReady}>
        {isMending ? "Reconnect" : "Connect"}
      </button>
    {/snippet}
  </Dialog>
{/if}
