<!-- @component The buttons of a dialog whose change can end credentials. -->
<script lang="ts">
  import { count } from "../text/words";

  interface Props {
    /** How many the preview says would end. Until that is known, nothing can be saved. */
    ends: number | undefined;
    /** Given after a save was refused because somebody else had saved first. */
    onreload: (() => void) | undefined;
    onclose: () => void;
  }

  const { ends, onreload, onclose }: Props = $props();
</script>

<button type="button" class="button" onclick={onclose}>Cancel</button>
{#if onreload}
  <button type="button" class="button" onclick={onreload}>Load the newer version</button>
{/if}
<button type="submit" class={["button", ends ? "danger" : "primary"]} disabled={ends === undefined}>
  {ends ? `Save and end ${count(ends, "credential")}` : "Save"}
</button>
