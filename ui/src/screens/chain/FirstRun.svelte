<!-- @component What the chain shows while there are no credentials. -->
<script lang="ts">
  import { importableServers, loadSample, mcpClients } from "../../api/commands";
  import ScopeChip from "../../components/ScopeChip.svelte";
  import Toast from "../../components/Toast.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { connection } from "../../state/connection.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { navigation } from "../../state/navigation.svelte";
  import { openInGates } from "../../state/opening";
  import { createQuery } from "../../state/query.svelte";
  import { count } from "../../text/words";

  const STEPS = [
    { name: "App", says: "sets a ceiling", kept: "read:data:*", other: "write:logs:*" },
    { name: "Agent", says: "takes only a part", kept: "read:data:orders", other: "write:logs:*" },
    { name: "Delegate", says: "gets no more than that", kept: "read:data:orders", other: "write:logs:*" },
  ];

  const { url }: { url: string } = $props();
  const mutation = new Mutation();
  const offers = createQuery(() => true, findServers);

  /** The installed clients that have servers to import. A config that cannot be read is no offer. */
  async function findServers() {
    const clients = connection.isAgentWrit ? [] : await mcpClients().catch(() => []);
    const found = clients
      .filter((status) => status.found)
      .map(async ({ client, name }) => {
        const servers = await importableServers({ type: "client", client, project: null }).catch(() => []);
        return { client, name, servers: servers.flatMap((server) => (server.obstacle ? [] : [server.name])) };
      });
    return (await Promise.all(found)).filter(({ servers }) => servers.length > 0);
  }
</script>

<!-- It waits for the offers, which would otherwise move its buttons. -->
{#if offers.value}
  {@const hasOffers = offers.value.length > 0}
  <div class="first-run">
    <h1>No agent holds a credential</h1>
    <p class="muted">
      Each credential appears here the moment it is made, under the one it came from. It never holds more than
      its parent{connection.isAgentWrit ? "" : ", and it ends when you revoke its parent"}.
    </p>
    {#if hasOffers}
      <p>Put a gate in front of the MCP servers that you already use. Their keys move into the vault.</p>
      <ul class="list offers" aria-label="Servers found on this computer">
        {#each offers.value as { client, name, servers } (client)}
          <li class="row">
            <strong>{name}</strong>
            <span class="one-line muted"
              >{count(servers.length, "server")}: <Untrusted text={servers.join(", ")} /></span
            >
            <button
              type="button"
              class="button primary push"
              aria-label="Import from {name}"
              onclick={() => openInGates({ action: "import", client })}
            >
              Import
            </button>
          </li>
        {/each}
      </ul>
    {:else}
      <ol aria-label="How a scope narrows">
        {#each STEPS as { name, says, kept, other }, step (name)}
          <li>
            <strong>{name}</strong>
            <ScopeChip name={kept} variant={step === 1 ? "narrowed" : "held"} />
            <ScopeChip name={other} variant={step === 2 ? "dropped" : "held"} />
            <span class="muted">{says}</span>
          </li>
        {/each}
      </ol>
    {/if}
    {#if !connection.isAgentWrit}
      <p class="muted">
        Remediation, at the top, is the switch for changes: while it is off, agents behind a gate can only
        read.
      </p>
    {/if}
    <div class="row">
      {#if connection.isAgentWrit}
        <button type="button" class="button primary" onclick={() => (navigation.screen = "apps")}>
          Go to Apps
        </button>
      {:else}
        <button
          type="button"
          class={["button", { primary: !hasOffers }]}
          onclick={() => mutation.run(loadSample)}
        >
          Load a sample chain
        </button>
        <button type="button" class="button" onclick={() => (navigation.screen = "gates")}>
          Set up a gate
        </button>
      {/if}
    </div>
    <p class="muted">The broker is listening at <code>{url}</code></p>
  </div>
{/if}

{#if mutation.error}
  <Toast tone="red" ondismiss={() => (mutation.error = undefined)}>
    <p><strong class="bad">The sample was not loaded.</strong> <Untrusted text={mutation.error.message} /></p>
  </Toast>
{/if}

<style>
  .first-run {
    display: grid;
    justify-items: center;
    gap: 14px;
    margin: auto;
    text-align: center;
  }

  p {
    max-width: 520px;
  }

  ol {
    display: flex;
    gap: 28px;
    margin: 14px 0;
  }

  .offers {
    width: 520px;
    max-height: 150px;
    overflow-y: auto;
    text-align: left;
  }

  .offers :is(strong, button) {
    flex: none;
  }

  ol li {
    position: relative;
    display: grid;
    justify-items: start;
    gap: 4px;
    width: 168px;
    padding: 10px 12px;
    border: 1px solid var(--line);
    border-radius: 9px;
    background: var(--surface);
    box-shadow: var(--shadow);
    font-size: 12px;
  }

  .offers li {
    padding: 7px 12px;
  }

  ol li + li::before {
    position: absolute;
    top: 19px;
    right: 100%;
    width: 29px;
    border-top: 1.5px solid var(--line-strong);
    content: "";
  }
</style>
