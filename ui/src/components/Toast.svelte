<!-- @component A result that floats over the foot of the screen until it is dismissed, and so moves nothing. -->
<script lang="ts">
  import type { Snippet } from "svelte";

  const { tone, ondismiss, children }: { tone: "green" | "red"; ondismiss: () => void; children: Snippet } =
    $props();
</script>

<div class={["note row", tone]} role={tone === "red" ? "alert" : "status"}>
  <div class="text">{@render children()}</div>
  <button type="button" class="link" onclick={ondismiss}>Dismiss</button>
</div>

<style>
  .note {
    position: fixed;
    bottom: 16px;
    left: calc(50% - 220px);
    z-index: 8;
    align-items: end;
    gap: 16px;
    width: 620px;
    border: 1px solid var(--line-strong);
    box-shadow: var(--shadow-high);
  }

  .text {
    flex: 1;
    min-width: 0;
  }
</style>
