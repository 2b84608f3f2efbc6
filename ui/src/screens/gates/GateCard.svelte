<!-- @component One gate: its health, its upstream, its secrets, the clients connected to it, and its actions. -->
<script lang="ts" module>
  export type GateAction = "edit" | "review" | "connect" | "remove";
</script>

<script lang="ts">
  import type { ClientStatus, GateHealth, GateState, GateStatus, McpClient } from "../../api/types";
  import Badge, { type BadgeProps, badgeFor } from "../../components/Badge.svelte";
  import CallsLink from "../../components/calls/CallsLink.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import LastError from "../../components/LastError.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { broker } from "../../state/broker.svelte";
  import { labelOf, lookUp } from "../../text/labels";
  import { duration } from "../../text/time";
  import { count } from "../../text/words";
  import { draftOf, isKey, secretsOf } from "./draft";

  const KINDS = { mcp: "MCP server", http: "HTTP API" };
  const STATES: Record<GateState, BadgeProps> = {
    idle: { tone: "plain", text: "Not used yet" },
    ok: { tone: "good", text: "Working" },
    failing: { tone: "bad", text: "Failing" },
  };

  interface Props {
    gate: GateStatus;
    health: GateHealth;
    url: string;
    /** Those connected to this gate. */
    clients: ClientStatus[];
    act: (action: GateAction) => void;
    disconnect: (client: McpClient) => void;
    storeSecret: (name: string) => void;
  }

  const { gate, health, url, clients, act, disconnect, storeSecret }: Props = $props();
  const draft = $derived(draftOf(gate));
  const isMcp = $derived(gate.kind === "mcp");
  // The form would save a gate of an unknown kind as one of the kinds that it knows.
  const isKnown = $derived(!!lookUp(KINDS, gate.kind));
  const secrets = $derived(secretsOf(draft));
  const plainKeys = $derived([...draft.env, ...draft.headers].filter((one) => one.value && isKey(one)));
  const outdated = $derived(clients.filter((client) => client.outdated));
</script>

<article class="panel stack" aria-label={gate.name}>
  <div class="row">
    <h2 class="one-line">{gate.name}</h2>
    <Badge {...badgeFor(STATES, health.state)} />
    {#if gate.trust_unsigned}
      <Badge tone="bad" text="Unprotected" />
    {/if}
    <span class="muted push kind">{labelOf(KINDS, gate.kind)}</span>
  </div>
  {#if gate.trust_unsigned}
    <ErrorText
      message="It trusts unsigned JWTs: while remediation is on, anyone can type an edit token that passes."
    />
  {/if}
  <LastError
    label="Last error,"
    failing={health.state === "failing"}
    error={health.last_error}
    at={health.last_error_at}
  />
  <dl class="facts">
    <dt>{gate.command ? "Runs" : "Passes to"}</dt>
    <dd>
      <code><Untrusted text={draft.command || draft.url} /></code>
    </dd>
    {#if isKnown}
      <dt>Address</dt>
      <dd><code>{url}{isMcp ? `/mcp/${gate.name}` : `/gate/${gate.name}/`}</code></dd>
      <dt>Read-only</dt>
      <dd>
        {#if !isMcp}
          GET, HEAD{#each gate.read_only ?? [] as route, index (index)}
            , <code><Untrusted text={route} /></code>
          {/each}
        {:else if !gate.read_only}
          <span class="caution">Not reviewed yet. The server's own word will be taken.</span>
        {:else if gate.needs_review}
          <span class="caution"
            >{count(gate.read_only.length, "tool")}, on the server's own word. Not reviewed yet.</span
          >
        {:else}
          {count(gate.read_only.length, "tool")}
        {/if}
      </dd>
    {/if}
    {#if gate.calls_per_minute}
      <dt>Rate</dt>
      <dd>At most {count(gate.calls_per_minute, "call")} a minute for each app</dd>
    {/if}
    <dt>Changes</dt>
    <dd>Only while remediation is on, with an edit token{gate.ask ? " or your approval" : ""}</dd>
    {#if gate.ask && gate.keep_requests}
      <dt>Requests</dt>
      <dd>Kept for {duration(gate.keep_requests)} after their call gives up</dd>
    {/if}
    <dt>Calls</dt>
    <dd><CallsLink subject={{ filter: { gate: gate.name }, label: gate.name }} /></dd>
    {#if gate.record_arguments === false}
      <dt>Arguments</dt>
      <dd>Not recorded</dd>
    {/if}
    {#if secrets.length > 0}
      <dt>Secrets</dt>
      <dd class="chips">
        {#each secrets as name (name)}
          {#if broker.secrets.some((secret) => secret.name === name)}
            <code class="chip">{name}</code>
          {:else}
            <button type="button" class="link" onclick={() => storeSecret(name)}>Store {name}</button>
          {/if}
        {/each}
      </dd>
    {/if}
    <!-- Always there, so that the card keeps its height when a client is connected. -->
    {#if isMcp || clients.length > 0}
      <dt>Connected</dt>
      <dd class="clients">
        {#each clients as { client, name } (client)}
          <span class="row">
            {name}
            <button
              type="button"
              class="link"
              aria-label="Disconnect {name}"
              onclick={() => disconnect(client)}
            >
              Disconnect
            </button>
          </span>
        {:else}
          <span class="muted">No agent on this computer</span>
        {/each}
      </dd>
    {/if}
  </dl>
  {#if plainKeys.length > 0}
    <ErrorText
      warning
      message={`Not in the vault, and named like a key: ${plainKeys.map((one) => one.name).join(", ")}. Editing the gate moves it there.`}
    />
  {/if}
  {#each outdated as { name } (name)}
    <ErrorText warning message="The entry in {name} is out of date. Connect it again." />
  {/each}
  <div class="row">
    {#if isMcp}
      <button type="button" class="button" onclick={() => act("connect")}>Connect an agent</button>
      <button type="button" class="button" onclick={() => act("review")}>Review tools</button>
    {/if}
    <button type="button" class="button" disabled={!isKnown} onclick={() => act("edit")}>Edit</button>
    <button type="button" class="button bad push" onclick={() => act("remove")}>Remove</button>
  </div>
</article>

<style>
  .kind {
    flex: none;
  }

  dl {
    grid-template-columns: 72px minmax(0, 1fr);
  }

  .clients {
    display: flex;
    flex-wrap: wrap;
    gap: 0 20px;
  }
</style>
