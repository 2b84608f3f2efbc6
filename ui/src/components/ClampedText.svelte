<!-- @component Untrusted text of many lines. Past `lines` it is cut, says so, and can be opened in full. -->
<script lang="ts">
  import { visible } from "../text/visible";
  import { count } from "../text/words";

  const { text, lines }: { text: string; lines: number } = $props();
  const LINE_HEIGHT = 18;
  let height = $state(0);
  let whole = $state(false);
  const shown = $derived(text.replace(/[^\n\t]+/g, (run) => visible(run)));
  const hidden = $derived(Math.round(height / LINE_HEIGHT) - lines);
</script>

<div>
  <div class="window" style:max-height={whole ? undefined : `${lines * LINE_HEIGHT}px`}>
    <pre class="mono" style:line-height="{LINE_HEIGHT}px" bind:clientHeight={height}>{shown}</pre>
  </div>
  {#if hidden > 0}
    <button type="button" class="link" aria-expanded={whole} onclick={() => (whole = !whole)}>
      {whole ? "Show less" : `Show ${count(hidden, "more line")}`}
    </button>
  {/if}
</div>

<style>
  .window {
    overflow: hidden;
  }

  pre {
    white-space: pre-wrap;
    overflow-wrap: anywhere;
    tab-size: 4;
  }

  button {
    font-size: 12px;
  }
</style>
