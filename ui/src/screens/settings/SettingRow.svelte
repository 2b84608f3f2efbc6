<!-- @component One row of a list of settings: what it is, how it stands, and what can be done about it. -->
<script lang="ts">
  import type { Snippet } from "svelte";

  const { title, children, actions }: { title: Snippet | string; children: Snippet; actions?: Snippet } =
    $props();
</script>

<li class="row">
  <div class="words">
    <h3 class="row">
      {#if typeof title === "string"}
        {title}
      {:else}
        {@render title()}
      {/if}
    </h3>
    <p class="muted">{@render children()}</p>
  </div>
  {@render actions?.()}
</li>

<style>
  li {
    padding-block: 12px;
  }

  .words {
    flex: 1;
    min-width: 0;
    padding-right: 16px;
  }

  h3 {
    font-size: inherit;
    font-weight: 620;
  }
</style>
