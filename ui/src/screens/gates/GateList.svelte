<!-- @component Every gate's card, and the dialogs that they open. -->
<script lang="ts" module>
  import type { McpClient } from "../../api/types";
  import type { GateOffer } from "../../state/chain/runs";
  import type { GateAction } from "./GateCard.svelte";

  /** The dialog that is open. */
  export interface OpenDialog {
    action: "add" | "import" | "secret" | "disconnect" | GateAction;
    /** Of the gate, or of the secret. */
    name?: string;
    /** The client to connect, disconnect or import from. */
    client?: McpClient;
    /** For a host that a run refused. */
    offer?: GateOffer;
  }
</script>

<script lang="ts">
  import { exposedKeys, gateFields, gateHealths, gatePresets, mcpClients } from "../../api/commands";
  import ErrorText from "../../components/ErrorText.svelte";
  import KeyForm from "../../components/keys/KeyForm.svelte";
  import { broker } from "../../state/broker.svelte";
  import { callRecord } from "../../state/calls/record.svelte";
  import { createQuery } from "../../state/query.svelte";
  import Connect from "./connect/Connect.svelte";
  import Disconnect from "./connect/Disconnect.svelte";
  import Import from "./connect/Import.svelte";
  import LeftoverEntries from "./connect/LeftoverEntries.svelte";
  import GateCard from "./GateCard.svelte";
  import GateForm from "./GateForm.svelte";
  import MemberGateCard from "./MemberGateCard.svelte";
  import NoGates from "./NoGates.svelte";
  import ReadOnlyToken from "./ReadOnlyToken.svelte";
  import RemoveGate from "./RemoveGate.svelte";
  import ReviewTools from "./ReviewTools.svelte";
  import SignIn from "./SignIn.svelte";

  let { url, opened = $bindable() }: { url: string; opened: OpenDialog | undefined } = $props();
  const presets = createQuery(() => true, gatePresets);
  const understood = createQuery(() => true, gateFields);
  const exposed = createQuery(
    () => broker.gates,
    async (gates) => new Map((await exposedKeys(gates)).map((places, index) => [gates[index]?.name, places])),
  );
  // Config files and a gate's newest error are not pushed. They are read again on focus and after a dialog.
  let refreshes = $state(0);
  const clients = createQuery(
    () => true,
    mcpClients,
    () => [refreshes, broker.apps],
  );
  const healths = createQuery(
    () => true,
    gateHealths,
    () => [refreshes, broker.gates, callRecord.paced.value],
  );
  const gate = $derived(broker.gate(opened?.name));
  const client = $derived(clients.value?.find(({ client }) => client === opened?.client));
  const connectedTo = (name: string) => clients.value?.filter((client) => client.gates.includes(name)) ?? [];

  function onclose() {
    opened = undefined;
    refreshes++;
  }
</script>

<svelte:window onfocus={() => refreshes++} />

<ErrorText message={clients.error ?? understood.error} />
<!-- Connected clients and exposed keys add lines to a card, so the cards wait for those lists. -->
{#each (clients.value || clients.error) && (exposed.latest || exposed.error)
  ? broker.gates
  : [] as gate (gate.name)}
  {@const connections = {
    clients: connectedTo(gate.name),
    act: (action: GateAction) => (opened = { action, name: gate.name }),
    reconnect: (client: McpClient) => (opened = { action: "connect", name: gate.name, client }),
    disconnect: (client: McpClient) => (opened = { action: "disconnect", name: gate.name, client }),
  }}
  {#if gate.withheld}
    <MemberGateCard {gate} {url} {...connections} />
  {:else}
    <GateCard
      {gate}
      health={healths.value?.find(([name]) => name === gate.name)?.[1] ?? gate.health}
      {url}
      understood={understood.value ?? []}
      exposedKeys={exposed.latest?.get(gate.name) ?? []}
      {...connections}
      storeSecret={(name) => (opened = { action: "secret", name })}
    />
  {/if}
{/each}
<LeftoverEntries
  clients={clients.value ?? []}
  disconnect={(client, name) => (opened = { action: "disconnect", name, client })}
/>
{#if broker.gates.length === 0 && (clients.value || clients.error)}
  <NoGates onadd={() => (opened = { action: "add" })} onimport={() => (opened = { action: "import" })} />
{/if}

{#if (opened?.action === "add" || (opened?.action === "edit" && gate)) && presets.value && understood.value}
  <GateForm
    {gate}
    offer={opened.offer}
    presets={presets.value}
    understood={understood.value}
    onsaved={(name, unreviewed) => (opened = unreviewed ? { action: "review", name } : undefined)}
    {onclose}
  />
{:else if opened?.action === "import" && clients.value}
  <Import clients={clients.value} first={opened.client} {onclose} />
{:else if opened?.action === "read" && opened.name}
  <ReadOnlyToken gate={opened.name} {url} {onclose} />
{:else if gate && opened?.action === "sign_in"}
  <SignIn gate={gate.name} onsignedin={onclose} {onclose} />
{:else if opened?.action === "secret"}
  <KeyForm name={opened.name} {onclose} />
{:else if gate && opened?.action === "review"}
  <ReviewTools {gate} onedit={() => (opened = { action: "edit", name: gate.name })} {onclose} />
{:else if gate && opened?.action === "connect" && clients.value}
  <Connect gate={gate.name} first={opened.client} clients={clients.value} {onclose} />
{:else if opened?.action === "disconnect" && opened.name && client}
  <Disconnect gate={opened.name} {client} {onclose} />
{:else if opened?.action === "remove" && opened.name}
  <RemoveGate gate={opened.name} clients={connectedTo(opened.name)} {onclose} />
{/if}
