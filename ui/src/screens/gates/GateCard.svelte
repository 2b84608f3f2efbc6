<!-- @component One gate: its health, its upstream, its secrets, the clients connected to it, and its actions. -->
<script lang="ts" module>
  export type GateAction = "edit" | "review" | "connect" | "read" | "sign_in" | "remove";
</script>

<script lang="ts">
  import type { ClientStatus, GateHealth, GateStatus, McpClient } from "../../api/types";
  import Badge from "../../components/Badge.svelte";
  import CallsLink from "../../components/calls/CallsLink.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import LastError from "../../components/LastError.svelte";
  import NoCommands from "../../components/NoCommands.svelte";
  import RuleList from "../../components/rules/RuleList.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { broker } from "../../state/broker.svelte";
  import { labelOf, lookUp } from "../../text/labels";
  import { duration } from "../../text/time";
  import { count } from "../../text/words";
  import ClientWarnings from "./connect/ClientWarnings.svelte";
  import ConnectedClients from "./connect/ConnectedClients.svelte";
  import { describePlace, draftOf, secretsOf } from "./draft";
  import GateBadge from "./GateBadge.svelte";
  import GateSettings from "./GateSettings.svelte";
  import KeyWarnings from "./KeyWarnings.svelte";
  import SignInRow from "./SignInRow.svelte";

  const KINDS = { mcp: "MCP server", http: "HTTP API" };

  interface Props {
    gate: GateStatus;
    health: GateHealth;
    url: string;
    /** The fields of a definition that the broker understands. */
    understood: string[];
    /** The places of its values that look like keys and are not in the vault. */
    exposedKeys: string[];
    /** Those connected to this gate. */
    clients: ClientStatus[];
    act: (action: GateAction) => void;
    reconnect: (client: McpClient) => void;
    disconnect: (client: McpClient) => void;
    storeSecret: (name: string) => void;
  }

  const {
    gate,
    health,
    url,
    understood,
    exposedKeys,
    clients,
    act,
    reconnect,
    disconnect,
    storeSecret,
  }: Props = $props();
  const draft = $derived(draftOf(gate));
  const isMcp = $derived(gate.kind === "mcp");
  // The form would save a gate of an unknown kind as one of the kinds that it knows.
  const isKnown = $derived(!!lookUp(KINDS, gate.kind));
  const maySave = $derived(broker.maySaveGate(gate.name));
  const hasPatterns = $derived(understood.includes("patterns") && draft.patterns);
  const changedTools = $derived(gate.changed_tools ?? []);
  const secrets = $derived(secretsOf(draft));
  const keys = $derived(broker.secrets.filter((key) => key.used_by.includes(gate.name)));
  // The broker gives a key's rejection as the gate's last error too, and the key's own line has said it.
  const isErrorShown = $derived(
    keys.some((key) => key.attention === "rejected" && key.rejection?.at === health.last_error_at),
  );
  const providers = $derived(broker.issuers.filter((issuer) => issuer.gates.includes(gate.name)));
</script>

<article class="panel stack" aria-label={gate.name}>
  <div class="row">
    <h2 class="one-line">{gate.name}</h2>
    <GateBadge {gate} {health} {keys} />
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
  <KeyWarnings {keys} replace={storeSecret} />
  <LastError
    label="Last error,"
    failing={health.state === "failing"}
    error={isErrorShown ? null : health.last_error}
    at={health.last_error_at}
  />
  <dl class="facts">
    <dt>{gate.command ? "Runs" : "Passes to"}</dt>
    <dd>
      <code><Untrusted text={draft.command || draft.url} /></code>
    </dd>
    <SignInRow {gate} onsignin={() => act("sign_in")} />
    {#if isKnown}
      <dt>Address</dt>
      <dd><code>{url}{isMcp ? `/mcp/${gate.name}` : `/gate/${gate.name}/`}</code></dd>
      <dt>Read-only</dt>
      <dd>
        {#if gate.speaks === "graphql"}
          Documents of queries alone
        {:else if !isMcp}
          {gate.speaks === "git" ? "Clone, fetch, " : ""}{hasPatterns
            ? "GET, HEAD, OPTIONS"
            : "GET, HEAD"}{#each gate.read_only ?? [] as route, index (index)}
            , <code><Untrusted text={route} /></code>
          {/each}
          {#if !hasPatterns && draft.routes.includes("*")}
            <span class="muted">(* is not a pattern)</span>
          {/if}
        {:else if !gate.read_only}
          <span class="caution">Not reviewed yet. The server's own word will be taken.</span>
        {:else if gate.needs_review && gate.read_only.length === 0}
          <span class="caution">Not reviewed yet. Every tool counts as a change.</span>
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
    <dd>
      Only while remediation is on, with
      {gate.ask ? "a grant, an edit token or your approval" : "a grant or an edit token"}
    </dd>
    {#if gate.rules?.length}
      <dt>Rules</dt>
      <dd><RuleList rules={gate.rules} /></dd>
    {/if}
    {#if providers.length > 0}
      <dt>Trusts</dt>
      <dd>Edit tokens from {providers.map((issuer) => issuer.name).join(", ")}</dd>
    {/if}
    {#if gate.ask && gate.keep_requests}
      <dt>Requests</dt>
      <dd>Kept for {duration(gate.keep_requests)} after their call gives up</dd>
    {/if}
    <GateSettings {gate} />
    <dt>Calls</dt>
    <dd><CallsLink subject={{ filter: { gate: gate.name }, label: gate.name }} /></dd>
    {#if gate.record_arguments === false}
      <dt>Arguments</dt>
      <dd>Not recorded</dd>
    {/if}
    {#if secrets.length > 0}
      <dt>Keys</dt>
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
      <ConnectedClients {clients} {disconnect} />
    {/if}
  </dl>
  {#if changedTools.length > 0}
    <div class="row">
      <ErrorText
        warning
        message="No longer read-only, because its definition changed: {changedTools.join(", ")}"
      />
      <button type="button" class="link push" onclick={() => act("review")}>See what changed</button>
    </div>
  {/if}
  {#if exposedKeys.length > 0}
    <ErrorText
      warning
      message={`Not in the vault, and looks like a key: ${exposedKeys.map(describePlace).join(", ")}. Editing the gate moves it there.`}
    />
  {/if}
  <ClientWarnings gate={gate.name} {clients} {reconnect} />
  {#if gate.command}
    <NoCommands consequence="This gate cannot be changed from here." />
  {/if}
  <div class="row">
    {#if isMcp}
      <button type="button" class="button" onclick={() => act("connect")}>Connect an agent</button>
      <button type="button" class="button" disabled={!maySave} onclick={() => act("review")}>
        Review tools
      </button>
    {:else if isKnown}
      <button type="button" class="button" onclick={() => act("read")}>Let an agent read</button>
    {/if}
    <button type="button" class="button" disabled={!isKnown || !maySave} onclick={() => act("edit")}>
      Edit
    </button>
    <button type="button" class="button bad push" onclick={() => act("remove")}>Remove</button>
  </div>
</article>

<style>
  /* Rules change a card's height, so a card is shown once it and the cards above it have theirs. */
  article:has(:global(.rules[aria-busy="true"])),
  :global(article:has(.rules[aria-busy="true"])) ~ article {
    visibility: hidden;
  }

  .kind,
  .link.push {
    flex: none;
  }

  dl {
    grid-template-columns: 72px minmax(0, 1fr);
  }
</style>
