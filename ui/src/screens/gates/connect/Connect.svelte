<!-- @component Connects an agent to one gate, or disconnects one that is connected. -->
<script lang="ts">
  import type { ClientStatus, McpClient } from "../../../api/types";
  import Choice from "../../../components/Choice.svelte";
  import Dialog from "../../../components/Dialog.svelte";
  import Applied from "./Applied.svelte";
  import Change from "./Change.svelte";
  import { Proposed } from "./proposal.svelte";

  interface Props {
    gate: string;
    clients: ClientStatus[];
    /** Starts on disconnecting this one. */
    leaver: McpClient | undefined;
    onclose: () => void;
  }

  const props: Props = $props();
  // svelte-ignore state_referenced_locally (the button must not turn from Connect to Disconnect by itself)
  const { gate, clients, leaver, onclose } = props;
  const isConnected = (client: ClientStatus) => client.gates.includes(gate);
  const options = clients.map((client) => ({
    value: client,
    label: client.name,
    ticked: isConnected(client),
  }));
  let client = $state.raw(
    clients.find(({ client }) => client === leaver) ??
      clients.find((client) => client.found && (client.outdated || !isConnected(client))) ??
      clients.find(isConnected) ??
      clients[0],
  );
  const leaving = $derived(!!client && isConnected(client) && (!client.outdated || client.client === leaver));
  const proposed = new Proposed(
    () => client && { type: leaving ? "disconnect" : "connect", client: client.client, gate },
  );
</script>

{#if proposed.done}
  <Applied
    title="{client?.name} is {leaving ? "disconnected from" : "connected to"} {gate}"
    lead="Restart {client?.name}, so that it reads its config again."
    {...proposed.done}
    {onclose}
  />
{:else}
  <Dialog
    wide
    title={leaving ? `Disconnect ${client?.name} from ${gate}` : `Connect an agent to ${gate}`}
    lead={leaving
      ? "Lanyard's entry leaves its config, and the rest stays as it is."
      : "It can then read through the gate. No token goes into its config."}
    attempt={proposed.attempt}
    onsubmit={() => proposed.apply()}
    {onclose}
  >
    <Choice label="Agent" {options} bind:value={client} />
    {#if client && !client.found}
      <p class="note">{client.name} does not seem to be installed here.</p>
    {/if}
    <Change proposal={proposed.proposal} />
    {#snippet actions()}
      <button type="button" class="button push" onclick={onclose}>Cancel</button>
      <button type="submit" class={["button", leaving ? "danger" : "primary"]} disabled={!proposed.isReady}>
        {leaving ? "Disconnect" : "Connect"}
      </button>
    {/snippet}
  </Dialog>
{/if}
