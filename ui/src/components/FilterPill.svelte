<!-- @component A filter that a link or a chart has set. A click removes it. -->
<script lang="ts">
  import { visible } from "../text/visible";
  import Icon from "./Icon.svelte";

  const { label, onremove }: { label: string; onremove: () => void } = $props();
</script>

<button type="button" class="pill on" title="Remove this filter" onclick={onremove}>
  <span class="one-line">Only {visible(label)}</span>
  <Icon name="close" />
</button>

<style>
  button {
    flex: none;
    align-self: start;
    max-width: 100%;
  }
</style>
