<!-- @component What a gate stands in front of. -->
<script lang="ts">
  import TextArea from "../../components/TextArea.svelte";
  import TextField from "../../components/TextField.svelte";
  import type { Mutation } from "../../state/mutation.svelte";
  import type { GateDraft } from "./draft";
  import NamedValues from "./NamedValues.svelte";

  let { draft = $bindable(), mutation }: { draft: GateDraft; mutation: Mutation } = $props();
  const error = $derived(mutation.messageFor("settings"));
</script>

{#if draft.upstream === "command"}
  <TextArea
    label="Command"
    rows={2}
    placeholder="npx -y @modelcontextprotocol/server-filesystem /path/to/folder"
    hint="No shell reads it. Quote a word that has spaces, and keep keys out: others can read a command line."
    error={mutation.messageFor("command")}
    bind:value={draft.command}
  />
  <NamedValues label="Environment" noun="variable" example="API_KEY" {error} bind:entries={draft.env} />
{:else}
  <TextField
    label="URL"
    mono
    placeholder={draft.upstream === "mcp" ? "https://example.com/mcp" : "https://api.example.com/v1"}
    error={mutation.messageFor("url")}
    bind:value={draft.url}
  />
  <NamedValues label="Headers" noun="header" example="Authorization" {error} bind:entries={draft.headers} />
{/if}
{#if draft.upstream === "http"}
  <TextArea
    label="Read-only routes"
    rows={2}
    placeholder="POST /search"
    hint="One a line. GET and HEAD are always read-only, and all else counts as a change."
    error={mutation.messageFor("routes")}
    bind:value={draft.routes}
  />
{/if}
