<!-- @component A call's arguments or headers. Each has a few lines, so none pushes the rest away. -->
<script lang="ts">
  import type { FieldView } from "../../api/types";
  import { visible } from "../../text/visible";
  import { count } from "../../text/words";
  import Badge from "../Badge.svelte";
  import ClampedText from "../ClampedText.svelte";

  /** An agent can send thousands of values, and drawing them all at once would freeze the window. */
  const AT_FIRST = 40;
  const MORE = 200;

  interface Props {
    label: string;
    values: FieldView[];
    /** The call has yet to be sent. */
    waiting?: boolean;
  }

  const { label, values, waiting = false }: Props = $props();
  let shown = $state(AT_FIRST);
  const hidden = $derived(values.length - shown);
</script>

<section class="note stack tight" aria-label={label}>
  <h3 class="caption">{label}</h3>
  {#if values.length > 0}
    <dl class="facts">
      {#each values.slice(0, shown) as { name, text, cut }, index (index)}
        <dt><ClampedText text={visible(name)} lines={2} /></dt>
        <dd>
          <ClampedText {text} lines={4} />
          {#if cut}
            <Badge tone="warning" text="Cut short" />
          {/if}
        </dd>
      {/each}
    </dl>
  {:else}
    <p class="muted">None</p>
  {/if}
  {#if hidden > 0}
    <p class="caution">
      <strong>{count(hidden, "more value")}{waiting ? " would be sent too" : ""}.</strong>
      <button type="button" class="link" onclick={() => (shown += MORE)}>Show more</button>
    </p>
  {/if}
</section>

<style>
  dl {
    grid-template-columns: fit-content(30%) minmax(0, 1fr);
    align-items: start;
  }

  dd {
    display: grid;
    grid-template-columns: minmax(0, 1fr) auto;
    align-items: start;
    gap: 8px;
  }
</style>
