<!-- @component A few words in the middle of an otherwise empty area. -->
<script lang="ts">
  import type { Snippet } from "svelte";

  const { title, children }: { title: string; children: Snippet } = $props();
</script>

<div class="notice">
  <h2>{title}</h2>
  {@render children()}
</div>

<style>
  .notice {
    display: grid;
    justify-items: center;
    gap: 10px;
    max-width: 440px;
    margin: auto;
    padding: 24px;
    text-align: center;
  }
</style>
