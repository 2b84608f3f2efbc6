<!-- @component What the Gates screen shows before the first gate is added. -->
<script lang="ts">
  import EmptyState from "../../components/EmptyState.svelte";
  import { broker } from "../../state/broker.svelte";

  const { onadd, onimport }: { onadd: () => void; onimport: () => void } = $props();
</script>

{#if !broker.may.administer}
  <EmptyState title="No gate that you may use">
    <p class="muted">An admin defines gates, and gives you scopes at them.</p>
  </EmptyState>
{:else}
  <EmptyState title="No gates yet">
    <p class="muted">
      Put a gate in front of an MCP server or an HTTP API. Agents then read freely, change things only when
      you let them, and never hold the real key.
    </p>
    <div class="row">
      <button type="button" class="button primary" onclick={onadd}>Add your first gate</button>
      <button type="button" class="button" onclick={onimport}>Import from an agent</button>
    </div>
  </EmptyState>
{/if}
