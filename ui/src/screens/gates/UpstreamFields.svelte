<!-- @component What a gate stands in front of. -->
<script lang="ts">
  import { exposedKeys } from "../../api/commands";
  import type { Protocol } from "../../api/types";
  import Select from "../../components/Select.svelte";
  import TextArea from "../../components/TextArea.svelte";
  import TextField from "../../components/TextField.svelte";
  import type { Mutation } from "../../state/mutation.svelte";
  import { createQuery } from "../../state/query.svelte";
  import { type GateDraft, valuesToJudge } from "./draft";
  import KeyParts from "./KeyParts.svelte";
  import NamedValues from "./NamedValues.svelte";

  interface Props {
    draft: GateDraft;
    mutation: Mutation;
    understood: string[];
  }

  const PROTOCOLS: { value: Protocol; label: string }[] = [
    { value: "http", label: "Plain HTTP" },
    { value: "git", label: "Git" },
    { value: "graphql", label: "GraphQL" },
  ];

  let { draft = $bindable(), mutation, understood }: Props = $props();
  const error = $derived(mutation.messageFor("settings"));
  const guess = createQuery(() => [valuesToJudge(draft)], exposedKeys);
  const keys = $derived(guess.latest?.[0]);
</script>

{#if draft.upstream === "command"}
  <div class="stack tight">
    <TextArea
      label="Command"
      rows={2}
      placeholder="npx -y @modelcontextprotocol/server-filesystem /path/to/folder"
      hint="No shell reads it. Quote a word that has spaces, and keep keys out: others can read a command line."
      error={mutation.messageFor("command")}
      bind:value={draft.command}
    />
    <KeyParts {keys} bind:plain={draft.plainParts} />
  </div>
  <NamedValues
    label="Environment"
    noun="variable"
    example="API_KEY"
    {keys}
    {error}
    bind:entries={draft.env}
  />
{:else}
  <div class="stack tight">
    <TextField
      label="URL"
      mono
      placeholder={draft.upstream === "mcp" ? "https://example.com/mcp" : "https://api.example.com/v1"}
      error={mutation.messageFor("url")}
      bind:value={draft.url}
    />
    <KeyParts {keys} bind:plain={draft.plainParts} />
  </div>
  <NamedValues
    label="Headers"
    noun="header"
    example="Authorization"
    {keys}
    {error}
    bind:entries={draft.headers}
  />
{/if}
{#if draft.upstream === "http" && understood.includes("speaks")}
  <Select label="Speaks" options={PROTOCOLS} bind:value={draft.speaks} />
{/if}
{#if draft.upstream === "http" && draft.speaks !== "graphql"}
  <TextArea
    label="Read-only routes"
    rows={2}
    placeholder="POST /search"
    hint="One a line. GET and HEAD are always read-only. See More settings for * and OPTIONS."
    error={mutation.messageFor("routes")}
    bind:value={draft.routes}
  />
{/if}
