<script lang="ts">
  import type { HTMLTextareaAttributes } from "svelte/elements";
  import Fault from "./Fault.svelte";

  interface Props extends HTMLTextareaAttributes {
    label: string;
    value: string;
    concealed?: boolean;
    hint?: string;
    fault?: string | undefined;
  }

  let { label, value = $bindable(), concealed = false, hint, fault, ...attributes }: Props = $props();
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
    aria-invalid={!!fault}
    aria-describedby={hint && `${id}-hint`}
    bind:value
    {...attributes}
  ></textarea>
  <Fault message={fault} />
  {#if hint && !fault}
    <p id="{id}-hint" class="hint">{hint}</p>
  {/if}
</div>
