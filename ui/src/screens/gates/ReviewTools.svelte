<!-- @component Starts an MCP gate's server, and lets a person say which of its tools are read-only. -->
<script lang="ts">
  import { gateTools, saveGate } from "../../api/commands";
  import type { GateStatus } from "../../api/types";
  import Badge from "../../components/Badge.svelte";
  import ClampedText from "../../components/ClampedText.svelte";
  import Dialog from "../../components/Dialog.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { createQuery } from "../../state/query.svelte";
  import { visible } from "../../text/visible";
  import { count } from "../../text/words";
  import { definitionOf } from "./draft";
  import ToolChange from "./ToolChange.svelte";

  const { gate, onedit, onclose }: { gate: GateStatus; onedit: () => void; onclose: () => void } = $props();
  const mutation = new Mutation();
  let tries = $state(0);
  // A save by someone else may have put another server here, so the review starts again.
  const version = $derived(gate.version ?? null);
  const listing = createQuery(
    () => ({ name: gate.name, version, tries }),
    ({ name }) => gateTools(name),
  );
  let changed = $state.raw(new Map<string, boolean>());
  $effect.pre(() => {
    void version;
    changed = new Map();
  });
  const tools = $derived(
    listing.value?.map((tool) => ({ ...tool, read_only: changed.get(tool.name) ?? tool.read_only })),
  );
  const readOnly = $derived(tools?.filter((tool) => tool.read_only).map((tool) => tool.name) ?? []);

  function tickHinted() {
    const hinted = tools?.filter((tool) => tool.read_only_hint && !tool.change) ?? [];
    changed = new Map([...changed, ...hinted.map((tool) => [tool.name, true] as const)]);
  }

  async function save() {
    if (!tools) return;
    // A read-only tool that the server does not list right now stays read-only.
    const unlisted = (gate.read_only ?? []).filter((name) => !tools.some((tool) => tool.name === name));
    await saveGate(gate.name, { ...definitionOf(gate), read_only: [...readOnly, ...unlisted] }, version);
    onclose();
  }
</script>

<Dialog
  wide
  tall
  title="Review the tools of {gate.name}"
  lead="Tick those that only read. Any other, and any that appears later, counts as a change."
  {mutation}
  onsubmit={() => mutation.run(save)}
  {onclose}
>
  {#if listing.error}
    <div class="note red stack tight" role="alert">
      <strong class="bad">The gate is saved, but its server gave no tools.</strong>
      <ClampedText text={listing.error} lines={6} />
    </div>
  {:else if tools}
    <ul class="list">
      {#each tools as tool, index (index)}
        <li>
          <div class="row">
            <label class="row one-line">
              <input
                type="checkbox"
                bind:checked={
                  () => tool.read_only,
                  (ticked) => (changed = new Map(changed).set(tool.name, ticked))
                }
              >
              <code class="one-line">{visible(tool.name)}</code>
            </label>
            <span class="row push">
              {#if !tool.read_only}
                <Badge tone="warning" text="Can change things" />
              {:else if tool.read_only_hint}
                <Badge tone="plain" text="Read-only" />
              {:else}
                <Badge tone="bad" text="The server does not call it read-only" />
              {/if}
            </span>
          </div>
          {#if tool.description}
            <p class="hint one-line">
              <Untrusted text={tool.description.replace(/\s+/g, " ").slice(0, 200)} />
            </p>
          {/if}
          {#if tool.change}
            <ToolChange diff={tool.change} />
          {/if}
        </li>
      {:else}
        <li class="muted">The server lists no tools.</li>
      {/each}
    </ul>
  {:else}
    <p class="note" role="status">Starting the server… A first start can include its download.</p>
  {/if}
  {#snippet actions()}
    <button type="button" class="button" onclick={onclose}>{tools ? "Cancel" : "Close"}</button>
    {#if tools}
      <button type="button" class="button" onclick={tickHinted}>Tick the server's choice</button>
      <span class="muted">{readOnly.length} of {count(tools.length, "tool")} read-only</span>
    {/if}
    {#if listing.error}
      <button type="button" class="button" onclick={() => tries++}>Try again</button>
      <button type="button" class="button primary" onclick={onedit}>Edit the gate</button>
    {:else}
      <button type="submit" class="button primary" disabled={!tools}>Save review</button>
    {/if}
  {/snippet}
</Dialog>

<style>
  li {
    padding: 7px 12px;
  }

  label {
    padding: 3px;
    margin: -3px;
  }

  .hint {
    margin-left: 22px;
  }
</style>
