<!-- @component A gate as a member sees it: what they may do there, and nothing of its definition. -->
<script lang="ts">
  import type { ClientStatus, GateStatus, McpClient } from "../../api/types";
  import Badge from "../../components/Badge.svelte";
  import CallsLink from "../../components/calls/CallsLink.svelte";
  import ScopeChip from "../../components/ScopeChip.svelte";
  import { toolsAt } from "../../state/access";
  import { broker } from "../../state/broker.svelte";
  import { gatesNamedBy } from "../../state/chain/grants";
  import ClientWarnings from "./connect/ClientWarnings.svelte";
  import ConnectedClients from "./connect/ConnectedClients.svelte";
  import type { GateAction } from "./GateCard.svelte";

  interface Props {
    gate: GateStatus;
    url: string;
    /** Those connected to this gate. */
    clients: ClientStatus[];
    act: (action: GateAction) => void;
    reconnect: (client: McpClient) => void;
    disconnect: (client: McpClient) => void;
  }

  const { gate, url, clients, act, reconnect, disconnect }: Props = $props();
  const isMcp = $derived(gate.kind === "mcp");
  const scopes = $derived(
    broker.you?.scopes?.filter((scope) => gatesNamedBy([scope]).includes(gate.name)) ?? [],
  );
  const may = (action: "read" | "edit") => toolsAt(broker.you, action, gate.name)?.length !== 0;
</script>

<article class="panel stack" aria-label={gate.name}>
  <div class="row">
    <h2 class="one-line">{gate.name}</h2>
    {#if gate.health.state === "failing"}
      <Badge tone="bad" text="Failing" />
    {/if}
  </div>
  <dl class="facts">
    {#if isMcp || gate.kind === "http"}
      <dt>Address</dt>
      <dd><code>{url}{isMcp ? `/mcp/${gate.name}` : `/gate/${gate.name}/`}</code></dd>
    {/if}
    <dt>Your scopes</dt>
    <dd class="chips">
      {#each scopes as scope (scope)}
        <ScopeChip whole name={scope} />
      {/each}
    </dd>
    <dt>Changes</dt>
    <dd>
      {#if may("edit")}
        Only while remediation and your own switch are on, with
        {gate.ask ? "a grant, an edit token or your approval" : "a grant or an edit token"}
      {:else}
        You can allow none here
      {/if}
    </dd>
    <dt>Calls</dt>
    <dd><CallsLink subject={{ filter: { gate: gate.name }, label: gate.name }} /></dd>
    {#if isMcp || clients.length > 0}
      <ConnectedClients {clients} {disconnect} />
    {/if}
  </dl>
  <ClientWarnings gate={gate.name} {clients} {reconnect} />
  {#if may("read") && isMcp}
    <div class="row">
      <button type="button" class="button" onclick={() => act("connect")}>Connect an agent</button>
    </div>
  {:else if may("read") && gate.kind === "http"}
    <div class="row">
      <button type="button" class="button" onclick={() => act("read")}>Let an agent read</button>
    </div>
  {/if}
</article>
