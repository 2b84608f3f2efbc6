<!-- @component How a tool's definition differs from the one that was reviewed. -->
<script lang="ts">
  import Untrusted from "../../components/Untrusted.svelte";

  const { diff }: { diff: string } = $props();
  const lines = $derived(diff.split("\n").filter((line) => line && !line.startsWith("@@")));
</script>

<div class="note stack tight">
  <strong class="caution">It was read-only until its definition changed.</strong>
  <code>
    {#each lines as line, index (index)}
      <span class="line" class:good={line.startsWith("+")} class:bad={line.startsWith("-")}
        ><Untrusted text={line} /></span
      >
    {/each}
  </code>
</div>

<style>
  div {
    margin: 6px 0 2px 22px;
  }

  .line {
    display: block;
    overflow-wrap: anywhere;
    white-space: pre-wrap;
  }
</style>
