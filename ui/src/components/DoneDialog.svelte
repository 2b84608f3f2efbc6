<!-- @component A dialog that reports success, with Done as its only button. -->
<script lang="ts">
  import type { Snippet } from "svelte";
  import Dialog from "./Dialog.svelte";

  const {
    title,
    lead,
    onclose,
    children,
  }: { title: string; lead: string; onclose: () => void; children: Snippet } = $props();
</script>

<Dialog done {title} {lead} onsubmit={onclose} {onclose}>
  {@render children()}
  {#snippet actions()}
    <button type="submit" class="button primary" data-first>Done</button>
  {/snippet}
</Dialog>
