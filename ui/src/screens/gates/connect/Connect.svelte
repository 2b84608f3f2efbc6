<!-- @component Connects an agent to one gate, or disconnects one that is connected. -->
<script lang="ts">
  import type { ClientStatus, McpClient } from "../../../api/types";
  import Dialog from "../../../components/Dialog.svelte";
  import RadioGroup from "../../../components/RadioGroup.svelte";
  import Applied from "./Applied.svelte";
  import ChangePreview from "./ChangePreview.svelte";
  import { PendingChange } from "./proposal.svelte";

  interface Props {
    gate: string;
    clients: ClientStatus[];
    /** Starts on disconnecting this one. */
    clientToDisconnect: McpClient | undefined;
    onclose: () => void;
  }

  const props: Props = $props();
  // svelte-ignore state_referenced_locally (the button must not turn from Connect to Disconnect by itself)
  const { gate, clients, clientToDisconnect, onclose } = props;
  const isConnected = (client: ClientStatus) => client.gates.includes(gate);
  const options = clients.map((client) => ({
    value: client,
    label: client.name,
    ticked: isConnected(client),
  }));
  let client = $state.raw(
    clients.find(({ client }) => client === clientToDisconnect) ??
      clients.find((client) => client.found && (client.outdated || !isConnected(client))) ??
      clients.find(isConnected) ??
      clients[0],
  );
  const isDisconnecting = $derived(
    !!client && isConnected(client) && (!client.outdated || client.client === clientToDisconnect),
  );
  const pending = new PendingChange(
    () => client && { type: isDisconnecting ? "disconnect" : "connect", client: client.client, gate },
  );
</script>

{#if pending.done}
  <Applied
    title="{client?.name} is {isDisconnecting ? "disconnected from" : "connected to"} {gate}"
    lead="Restart {client?.name}, so that it reads its config again."
    {...pending.done}
    {onclose}
  />
{:else}
  <Dialog
    wide
    tall
    title={isDisconnecting ? `Disconnect ${client?.name} from ${gate}` : `Connect an agent to ${gate}`}
    lead={isDisconnecting
      ? "Lanyard's entry leaves its config, and the rest stays as it is."
      : "It can then read through the gate. No token goes into its config."}
    mutation={pending.mutation}
    onsubmit={() => pending.apply()}
    {onclose}
  >
    <RadioGroup label="Agent" {options} bind:value={client} />
    {#if client && !client.found}
      <p class="note">{client.name} does not seem to be installed here.</p>
    {/if}
    <ChangePreview proposal={pending.proposal} />
    {#snippet actions()}
      <button type="button" class="button" onclick={onclose}>Cancel</button>
      <button
        type="submit"
        class={["button", isDisconnecting ? "danger" : "primary"]}
        disabled={!pending.isReady}
      >
        {isDisconnecting ? "Disconnect" : "Connect"}
      </button>
    {/snippet}
  </Dialog>
{/if}
