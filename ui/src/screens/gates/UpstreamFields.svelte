<!-- @component What a gate stands in front of. -->
<script lang="ts">
  import TextArea from "../../components/TextArea.svelte";
  import TextField from "../../components/TextField.svelte";
  import type { Attempt } from "../../state/attempt.svelte";
  import type { Draft } from "./draft";
  import Settings from "./Settings.svelte";

  let { draft = $bindable(), attempt }: { draft: Draft; attempt: Attempt } = $props();
  const fault = $derived(attempt.fault("settings"));
</script>

{#if draft.upstream === "command"}
  <TextArea
    label="Command"
    rows={2}
    placeholder="npx -y @modelcontextprotocol/server-filesystem /path/to/folder"
    hint="No shell reads it. Quote a word that has spaces, and keep keys out: others can read a command line."
    fault={attempt.fault("command")}
    bind:value={draft.command}
  />
  <Settings label="Environment" noun="variable" example="API_KEY" {fault} bind:settings={draft.env} />
{:else}
  <TextField
    label="URL"
    mono
    placeholder={draft.upstream === "mcp" ? "https://example.com/mcp" : "https://api.example.com/v1"}
    fault={attempt.fault("url")}
    bind:value={draft.url}
  />
  <Settings label="Headers" noun="header" example="Authorization" {fault} bind:settings={draft.headers} />
{/if}
{#if draft.upstream === "http"}
  <TextArea
    label="Read-only routes"
    rows={2}
    placeholder="POST /search"
    hint="One a line. GET and HEAD are always read-only, and all else counts as a change."
    bind:value={draft.routes}
  />
{/if}
