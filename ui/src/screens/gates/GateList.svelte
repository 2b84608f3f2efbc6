<!-- @component Every gate's card, and the dialogs that they open. -->
<script lang="ts" module>
  import type { McpClient } from "../../api/types";
  import type { GateAction } from "./GateCard.svelte";

  /** The dialog that is open. */
  export interface OpenDialog {
    action: "add" | "import" | "secret" | GateAction;
    /** Of the gate, or of the secret. */
    name?: string;
    /** The agent to disconnect. */
    clientToDisconnect?: McpClient;
  }
</script>

<script lang="ts">
  import { gateHealths, gatePresets, mcpClients } from "../../api/commands";
  import ErrorText from "../../components/ErrorText.svelte";
  import { broker } from "../../state/broker.svelte";
  import { createQuery } from "../../state/query.svelte";
  import Connect from "./connect/Connect.svelte";
  import Import from "./connect/Import.svelte";
  import GateCard from "./GateCard.svelte";
  import GateForm from "./GateForm.svelte";
  import NoGates from "./NoGates.svelte";
  import RemoveGate from "./RemoveGate.svelte";
  import ReviewTools from "./ReviewTools.svelte";
  import SecretForm from "./secrets/SecretForm.svelte";

  let { url, opened = $bindable() }: { url: string; opened: OpenDialog | undefined } = $props();
  const presets = createQuery(() => true, gatePresets);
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
    () => [refreshes, broker.gates],
  );
  const gate = $derived(broker.gate(opened?.name));
  const connectedTo = (name: string) => clients.value?.filter((client) => client.gates.includes(name)) ?? [];

  function onclose() {
    opened = undefined;
    refreshes++;
  }
</script>

<svelte:window onfocus={() => refreshes++} />

<ErrorText message={clients.error} />
<!-- Connected clients add lines to a card, so the cards wait for that list. -->
{#each clients.value || clients.error ? broker.gates : [] as gate (gate.name)}
  <GateCard
    {gate}
    health={healths.value?.find(([name]) => name === gate.name)?.[1] ?? gate.health}
    {url}
    clients={connectedTo(gate.name)}
    act={(action) => (opened = { action, name: gate.name })}
    disconnect={(clientToDisconnect) => (opened = { action: "connect", name: gate.name, clientToDisconnect })}
    storeSecret={(name) => (opened = { action: "secret", name })}
  />
{/each}
{#if broker.gates.length === 0}
  <NoGates onadd={() => (opened = { action: "add" })} onimport={() => (opened = { action: "import" })} />
{/if}

{#if (opened?.action === "add" || (opened?.action === "edit" && gate)) && presets.value}
  <GateForm
    {gate}
    presets={presets.value}
    onsaved={(name, unreviewed) => (opened = unreviewed ? { action: "review", name } : undefined)}
    {onclose}
  />
{:else if opened?.action === "import" && clients.value}
  <Import clients={clients.value} {onclose} />
{:else if opened?.action === "secret"}
  <SecretForm name={opened.name} {onclose} />
{:else if gate && opened?.action === "review"}
  <ReviewTools {gate} onedit={() => (opened = { action: "edit", name: gate.name })} {onclose} />
{:else if gate && opened?.action === "connect" && clients.value}
  <Connect
    gate={gate.name}
    clientToDisconnect={opened.clientToDisconnect}
    clients={clients.value}
    {onclose}
  />
{:else if gate && opened?.action === "remove"}
  <RemoveGate gate={gate.name} clients={connectedTo(gate.name).map((client) => client.name)} {onclose} />
{/if}
