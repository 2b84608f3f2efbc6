<script lang="ts">
  import type { HTMLInputAttributes } from "svelte/elements";
  import Fault from "./Fault.svelte";

  interface Props extends HTMLInputAttributes {
    label: string;
    value: string;
    hint?: string;
    fault?: string | undefined;
    mono?: boolean;
  }

  let { label, value = $bindable(), hint, fault, mono = false, ...attributes }: Props = $props();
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
    aria-invalid={!!fault}
    aria-describedby={hint && `${id}-hint`}
    bind:value
    {...attributes}
  >
  <Fault message={fault} />
  {#if hint && !fault}
    <p id="{id}-hint" class="hint">{hint}</p>
  {/if}
</div>
