<!-- @component Turns the servers of an agent's config, or of a pasted snippet, into gates. -->
<script lang="ts">
  import { importableServers } from "../../../api/commands";
  import type { ClientStatus, ImportSource, McpClient } from "../../../api/types";
  import Dialog from "../../../components/Dialog.svelte";
  import ErrorText from "../../../components/ErrorText.svelte";
  import RadioGroup from "../../../components/RadioGroup.svelte";
  import TextArea from "../../../components/TextArea.svelte";
  import Untrusted from "../../../components/Untrusted.svelte";
  import { createQuery } from "../../../state/query.svelte";
  import { visible } from "../../../text/visible";
  import { count } from "../../../text/words";
  import Applied from "./Applied.svelte";
  import ChangePreview from "./ChangePreview.svelte";
  import { PendingChange } from "./proposal.svelte";

  const { clients, onclose }: { clients: ClientStatus[]; onclose: () => void } = $props();
  const options = $derived([
    ...clients.map(({ client, name }) => ({ value: client, label: name })),
    { value: "snippet" as const, label: "A snippet" },
  ]);
  // svelte-ignore state_referenced_locally (only the first choice)
  let from = $state<McpClient | "snippet">(clients.find((client) => client.found)?.client ?? "snippet");
  let snippet = $state("");
  let unticked = $state.raw<string[]>([]);
  let plan: HTMLElement | undefined = $state();
  let heldHeight = $state(0);

  const client = $derived(clients.find((client) => client.client === from));
  const source = $derived.by((): ImportSource | undefined => {
    if (from !== "snippet") return { client: from };
    return snippet.trim() ? { snippet } : undefined;
  });
  // An import fails when its file has changed, so the servers are then read again.
  const found = createQuery(
    () => source,
    importableServers,
    (): unknown => pending.mutation.error,
  );
  const servers = $derived(
    (found.value ?? []).flatMap(({ name, obstacle }) => (obstacle || unticked.includes(name) ? [] : [name])),
  );
  const pending = new PendingChange(() =>
    source && servers.length > 0 ? { type: "import", source, servers } : undefined,
  );

  function switchTo(next: typeof from) {
    from = next;
    unticked = [];
    heldHeight = 0;
    pending.mutation.error = undefined;
  }

  function tick(name: string, ticked: boolean) {
    // If the plan shrank in a scrolled dialog, the list above it would drop.
    heldHeight = plan?.offsetHeight ?? 0;
    unticked = ticked ? unticked.filter((other) => other !== name) : [...unticked, name];
  }
</script>

{#if pending.done}
  <Applied
    title="Imported {count(pending.done.change.gates.length, "gate")}"
    lead={client
      ? `Review the tools of each, and restart ${client.name}.`
      : "Review the tools of each, and connect an agent."}
    {...pending.done}
    {onclose}
  />
{:else}
  <Dialog
    wide
    tall
    title="Import MCP servers"
    lead="Each becomes a gate, and its keys move into the vault."
    mutation={pending.mutation}
    onsubmit={() => pending.apply()}
    {onclose}
  >
    <RadioGroup label="From" {options} bind:value={() => from, switchTo} />
    {#if from === "snippet"}
      <TextArea
        label="Snippet"
        rows={4}
        placeholder={'{"mcpServers": {"files": {"command": "npx", "args": ["…"]}}}'}
        error={found.error}
        bind:value={snippet}
      />
    {:else if found.error}
      <div class="note red"><ErrorText message={found.error} /></div>
    {/if}
    {#if found.value}
      <!-- Nothing of the plan goes in here: it comes later, and would move a box from under the pointer. -->
      <ul class="list">
        {#each found.value as { name, obstacle }, index (index)}
          <li>
            <label class="row">
              <input
                type="checkbox"
                disabled={!!obstacle}
                bind:checked={() => servers.includes(name), (ticked) => tick(name, ticked)}
              >
              <strong class="one-line">{visible(name)}</strong>
            </label>
            {#if obstacle}
              <p class="hint">Not imported: <Untrusted text={obstacle} /></p>
            {/if}
          </li>
        {:else}
          <li class="muted">
            There are no servers in {client ? `the config of ${client.name}` : "this snippet"}.
          </li>
        {/each}
      </ul>
    {/if}
    <div bind:this={plan} style:min-height="min({heldHeight}px, 100vh)">
      {#if servers.length > 0}
        <ChangePreview proposal={pending.proposal} />
      {/if}
    </div>
    {#snippet actions()}
      <button type="button" class="button" onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary" disabled={!pending.isReady}>
        Import {servers.length > 0 ? count(servers.length, "server") : ""}
      </button>
    {/snippet}
  </Dialog>
{/if}

<style>
  li {
    padding: 7px 12px;
  }

  .hint {
    margin-left: 22px;
  }
</style>
