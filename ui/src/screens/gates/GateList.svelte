<script lang="ts" module>
  import type { McpClient } from "../../api/types";
  import type { GateAction } from "./GateCard.svelte";

  /** The dialog that is open. */
  export interface Opened {
    action: "add" | "import" | "secret" | GateAction;
    /** Of the gate, or of the secret. */
    name?: string;
    /** The agent to disconnect. */
    leaver?: McpClient;
  }
</script>

<script lang="ts">
  import { gateHealths, gatePresets, mcpClients, removeGate } from "../../api/commands";
  import Confirm from "../../components/Confirm.svelte";
  import Fault from "../../components/Fault.svelte";
  import { keepAnswered } from "../../state/answer.svelte";
  import { mirror } from "../../state/mirror.svelte";
  import Connect from "./connect/Connect.svelte";
  import Import from "./connect/Import.svelte";
  import GateCard from "./GateCard.svelte";
  import GateForm from "./GateForm.svelte";
  import NoGates from "./NoGates.svelte";
  import ReviewTools from "./ReviewTools.svelte";
  import SecretForm from "./secrets/SecretForm.svelte";

  let { url, opened = $bindable() }: { url: string; opened: Opened | undefined } = $props();
  const presets = keepAnswered(() => true, gatePresets);
  // Nothing announces a change to a config file, or a gate's next error. They are read whenever a person looks.
  let looks = $state(0);
  const clients = keepAnswered(
    () => true,
    mcpClients,
    () => [looks, mirror.apps],
  );
  const healths = keepAnswered(
    () => true,
    gateHealths,
    () => [looks, mirror.gates],
  );
  const gate = $derived(mirror.gate(opened?.name));
  const connectedTo = (name: string) => clients.value?.filter((client) => client.gates.includes(name)) ?? [];

  function onclose() {
    opened = undefined;
    looks++;
  }
</script>

<svelte:window onfocus={() => looks++} />

<Fault message={clients.fault} />
{#each mirror.gates as gate (gate.name)}
  <GateCard
    {gate}
    health={healths.value?.find(([name]) => name === gate.name)?.[1] ?? gate.health}
    {url}
    clients={connectedTo(gate.name)}
    act={(action) => (opened = { action, name: gate.name })}
    disconnect={(leaver) => (opened = { action: "connect", name: gate.name, leaver })}
    storeSecret={(name) => (opened = { action: "secret", name })}
  />
{:else}
  <NoGates onadd={() => (opened = { action: "add" })} onimport={() => (opened = { action: "import" })} />
{/each}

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
  <Connect gate={gate.name} leaver={opened.leaver} clients={clients.value} {onclose} />
{:else if gate && opened?.action === "remove"}
  {@const names = connectedTo(gate.name).map((client) => client.name)}
  <Confirm
    title="Remove {gate.name}"
    lead="Calls to it fail from now on. Its secrets stay in the vault."
    verb="Remove gate"
    work={() => removeGate(gate.name)}
    {onclose}
  >
    {#if names.length > 0}
      <p class="note amber">
        Still connected: {names.join(", ")}. Disconnect first, or the entry stays in the config and fails.
      </p>
    {/if}
  </Confirm>
{/if}
