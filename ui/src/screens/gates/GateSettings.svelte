<!-- @component The rows of a gate's card that say what its upstream gets of its clients and of the broker. -->
<script lang="ts">
  import type { GateStatus } from "../../api/types";
  import Untrusted from "../../components/Untrusted.svelte";
  import { labelOf } from "../../text/labels";

  const { gate }: { gate: GateStatus } = $props();
  const SESSIONS = { shared: "All clients share one", own: "Each client has its own" };
  const PROTOCOLS = {
    http: "Plain HTTP",
    git: "Git: clone and fetch read, and a push edits",
    graphql: "GraphQL: queries read, and all else edits",
  };
</script>

{#snippet chips(label: string, texts: string[] = [])}
  {#if texts.length > 0}
    <dt>{label}</dt>
    <dd class="chips">
      {#each texts as text, index (index)}
        <code class="chip"><Untrusted {text} /></code>
      {/each}
    </dd>
  {/if}
{/snippet}

{#if gate.kind === "mcp"}
  <dt>Sessions</dt>
  <dd>{labelOf(SESSIONS, gate.sessions ?? "shared")}</dd>
{/if}
{#if gate.speaks}
  <dt>Speaks</dt>
  <dd>{labelOf(PROTOCOLS, gate.speaks)}</dd>
{/if}
{@render chips("Adds key", gate.token_routes)}
{@render chips("Placeholders", gate.placeholders)}
{@render chips("Probe", gate.probe ? [gate.probe] : [])}
{@render chips("Folders", gate.folders)}
{@render chips("Inherits", gate.inherit)}
{#if gate.sampling}
  <dt>Sampling</dt>
  <dd>The server may use a client's model</dd>
{/if}
{#if gate.unknown_methods === false}
  <dt>Methods</dt>
  <dd>Those that Lanyard does not know are refused</dd>
{/if}
