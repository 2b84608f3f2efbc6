<!-- @component An agent's name with the start of its id, which stays in view when the name is cut short. -->
<script lang="ts">
  import { shortId } from "../../text/agents";
  import Untrusted from "../Untrusted.svelte";

  const { name, agentId }: { name: string; agentId: string | null | undefined } = $props();
  const id = $derived(shortId(agentId));
</script>

<span class="row">
  <span class="one-line"><Untrusted text={name} /></span>
  {#if id && !name.endsWith(id)}
    <code class="muted"><Untrusted text={id} /></code>
  {/if}
</span>

<style>
  .row {
    align-items: baseline;
    gap: 5px;
    min-width: 0;
  }

  code {
    flex: none;
    font-size: 11px;
    font-weight: 400;
  }
</style>
