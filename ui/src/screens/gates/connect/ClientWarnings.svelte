<!-- @component A warning for each client whose connection to a gate does not work, and the way to mend it. -->
<script lang="ts">
  import type { ClientStatus, McpClient } from "../../../api/types";
  import ErrorText from "../../../components/ErrorText.svelte";
  import { connectionFault } from "./clients";

  interface Props {
    gate: string;
    clients: ClientStatus[];
    reconnect: (client: McpClient) => void;
  }

  const { gate, clients, reconnect }: Props = $props();
</script>

{#each clients as status (status.client)}
  {@const message = connectionFault(status, gate)}
  {#if message}
    <div class="row">
      <ErrorText warning {message} />
      <button
        type="button"
        class="link push"
        aria-label="Reconnect {status.name}"
        onclick={() => reconnect(status.client)}
      >
        Reconnect
      </button>
    </div>
  {/if}
{/each}

<style>
  button {
    flex: none;
  }
</style>
