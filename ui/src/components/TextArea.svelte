<!-- @component A labelled multi-line field, with its hint or error. -->
<script lang="ts">
  import type { HTMLTextareaAttributes } from "svelte/elements";
  import ErrorText from "./ErrorText.svelte";

  interface Props extends HTMLTextareaAttributes {
    label: string;
    value: string;
    concealed?: boolean;
    hint?: string;
    error?: string | undefined;
  }

  let { label, value = $bindable(), concealed = false, hint, error, ...attributes }: Props = $props();
  const id = $props.id();
</script>

<div class="stack tight">
  <label class="caption" for={id}>{label}</label>
  <textarea
    {id}
    class={["input mono", { concealed }]}
    autocomplete="off"
    autocapitalize="off"
    spellcheck="false"
    aria-invalid={!!error}
    aria-describedby={hint && `${id}-hint`}
    bind:value
    {...attributes}
  ></textarea>
  <ErrorText message={error} />
  {#if hint && !error}
    <p id="{id}-hint" class="hint">{hint}</p>
  {/if}
</div>
