<!-- @component Turns the servers of an agent's config, or of a pasted snippet, into gates. -->
<script lang="ts">
  import { importableServers } from "../../../api/commands";
  import type { ClientStatus, ImportSource, McpClient } from "../../../api/types";
  import Dialog from "../../../components/Dialog.svelte";
  import ErrorText from "../../../components/ErrorText.svelte";
  import NoCommands from "../../../components/NoCommands.svelte";
  import RadioGroup from "../../../components/RadioGroup.svelte";
  import TextArea from "../../../components/TextArea.svelte";
  import TextField from "../../../components/TextField.svelte";
  import { callRecord } from "../../../state/calls/record.svelte";
  import { createQuery } from "../../../state/query.svelte";
  import { count } from "../../../text/words";
  import Applied from "./Applied.svelte";
  import ChangePreview from "./ChangePreview.svelte";
  import { choiceOf, type TypedValues } from "./clients";
  import FirstCall from "./FirstCall.svelte";
  import { madeGates, PendingChange } from "./proposal.svelte";
  import ServerChoice from "./ServerChoice.svelte";

  interface Props {
    clients: ClientStatus[];
    /** Starts on this one. */
    first: McpClient | undefined;
    onclose: () => void;
  }

  const { clients, first, onclose }: Props = $props();
  const options = $derived([
    ...clients
      .filter((client) => client.is_listed)
      .map(({ client, name }) => ({ value: client, label: name })),
    { value: "snippet" as const, label: "A snippet" },
  ]);
  // svelte-ignore state_referenced_locally (only the first choice)
  let from = $state<McpClient | "snippet">(
    first ?? clients.find((client) => client.found)?.client ?? "snippet",
  );
  let snippet = $state("");
  let project = $state("");
  let unticked = $state.raw<string[]>([]);
  let typed = $state.raw<TypedValues>(new Map());
  let plan: HTMLElement | undefined = $state();
  let heldHeight = $state(0);

  const client = $derived(clients.find((client) => client.client === from));
  const source = $derived.by((): ImportSource | undefined => {
    if (from !== "snippet") return { type: "client", client: from, project: project.trim() || null };
    return snippet.trim() ? { type: "snippet", text: snippet } : undefined;
  });
  // An import fails when its file has changed, so the servers are then read again.
  const found = createQuery(
    () => source,
    importableServers,
    (): unknown => pending.mutation.error,
  );
  const ready = $derived((found.value ?? []).flatMap((server) => choiceOf(server, typed) ?? []));
  const servers = $derived(ready.filter(({ server }) => !unticked.includes(server)));
  const pending = new PendingChange(() =>
    source && servers.length > 0 ? { type: "import", source, servers } : undefined,
  );

  function switchTo(next: typeof from) {
    from = next;
    project = "";
    unticked = [];
    typed = new Map();
    heldHeight = 0;
    pending.mutation.error = undefined;
  }

  // If the plan shrank in a scrolled dialog, the list above it would drop.
  const holdHeight = () => (heldHeight = plan?.offsetHeight ?? 0);

  function tick(name: string, ticked: boolean) {
    holdHeight();
    unticked = ticked ? unticked.filter((other) => other !== name) : [...unticked, name];
  }

  function type(server: string, name: string, value: string) {
    holdHeight();
    typed = new Map(typed).set(server, new Map(typed.get(server)).set(name, value));
  }
</script>

{#if pending.done}
  {@const gates = madeGates(pending.done).map(({ gate }) => gate)}
  {@const next = client ? `restart ${client.name}` : "connect an agent"}
  <Applied
    title={gates.length > 0 ? `Imported ${count(gates.length, "gate")}` : "Nothing was imported"}
    lead={gates.length > 0 ? `Review the tools of each, and ${next}.` : "The config is as it was."}
    done={gates.length > 0}
    {...pending.done}
    {onclose}
  >
    {#if client && gates.length > 0 && callRecord.isKept}
      <FirstCall client={client.name} {gates} />
    {/if}
  </Applied>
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
    <NoCommands consequence="Only servers with a URL can be imported from here." />
    {#if from === "snippet"}
      <TextArea
        label="Snippet"
        rows={4}
        placeholder={'{"mcpServers": {"files": {"command": "npx", "args": ["…"]}}}'}
        error={found.error}
        bind:value={snippet}
      />
    {:else}
      {#if client?.has_project_file}
        <TextField
          mono
          label="Also read this project's own servers"
          placeholder="~/code/shop"
          bind:value={project}
        />
      {/if}
      {#if found.error}
        <div class="note red"><ErrorText message={found.error} /></div>
      {/if}
    {/if}
    {#if found.value}
      <!-- Nothing of the plan goes in here: it comes later, and would move a box from under the pointer. -->
      <ul class="list">
        {#each found.value as server, index (index)}
          {@const isNamed = (choice: { server: string }) => choice.server === server.name}
          <ServerChoice
            {server}
            isReady={ready.some(isNamed)}
            values={typed.get(server.name)}
            ontype={(name, value) => type(server.name, name, value)}
            bind:ticked={() => servers.some(isNamed), (ticked) => tick(server.name, ticked)}
          />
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
</style>
