<!-- @component The row of a gate's card that lists the clients on this computer that are connected to it. -->
<script lang="ts">
  import type { ClientStatus, McpClient } from "../../../api/types";

  const { clients, disconnect }: { clients: ClientStatus[]; disconnect: (client: McpClient) => void } =
    $props();
</script>

<dt>Connected</dt>
<dd class="clients">
  {#each clients as { client, name } (client)}
    <span class="row">
      {name}
      <button type="button" class="link" aria-label="Disconnect {name}" onclick={() => disconnect(client)}>
        Disconnect
      </button>
    </span>
  {:else}
    <span class="muted">No agent on this computer</span>
  {/each}
</dd>

<style>
  .clients {
    display: flex;
    flex-wrap: wrap;
    gap: 0 20px;
  }
</style>
