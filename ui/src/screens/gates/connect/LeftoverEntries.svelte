<!-- @component The entries that clients still have for gates that are gone. -->
<script lang="ts">
  import type { ClientStatus, McpClient } from "../../../api/types";
  import ErrorText from "../../../components/ErrorText.svelte";
  import { broker } from "../../../state/broker.svelte";

  interface Props {
    clients: ClientStatus[];
    disconnect: (client: McpClient, gate: string) => void;
  }

  const { clients, disconnect }: Props = $props();
</script>

<!-- An outdated entry may be for a gate of another broker. -->
{#each clients.filter((status) => !status.outdated) as { client, name, gates } (client)}
  {#each gates.filter((gate) => !broker.gate(gate)) as gate (gate)}
    <div class="row">
      <ErrorText
        warning
        message="{name} still has an entry for {gate}, which is no longer a gate{broker.may.administer
          ? ""
          : " that you may use"}."
      />
      <button
        type="button"
        class="link push"
        aria-label="Disconnect {name} from {gate}"
        onclick={() => disconnect(client, gate)}
      >
        Disconnect
      </button>
    </div>
  {/each}
{/each}
