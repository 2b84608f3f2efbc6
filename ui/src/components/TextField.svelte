<!-- @component A labelled one-line field, with its hint or error. -->
<script lang="ts">
  import type { HTMLInputAttributes } from "svelte/elements";
  import ErrorText from "./ErrorText.svelte";

  interface Props extends HTMLInputAttributes {
    label: string;
    value: string;
    hint?: string;
    error?: string | undefined;
    mono?: boolean;
  }

  let { label, value = $bindable(), hint, error, mono = false, ...attributes }: Props = $props();
  const id = $props.id();
</script>

<div class="stack tight">
  <label class="caption" for={id}>{label}</label>
  <input
    {id}
    class={["input", { mono }]}
    autocomplete="off"
    autocapitalize="off"
    spellcheck="false"
    aria-invalid={!!error}
    aria-describedby={hint && `${id}-hint`}
    bind:value
    {...attributes}
  >
  <ErrorText message={error} />
  {#if hint && !error}
    <p id="{id}-hint" class="hint">{hint}</p>
  {/if}
</div>
