<!-- @component A field for scopes, one a line, with errors and warnings as a person types. -->
<script lang="ts">
  import { reviewScopes } from "../api/commands";
  import type { ScopeSet } from "../api/types";
  import { broker } from "../state/broker.svelte";
  import { createQuery } from "../state/query.svelte";
  import ErrorText from "./ErrorText.svelte";

  interface Props {
    label: string;
    text: string;
    /** What the scopes must fit inside, if anything. */
    ceiling?: ScopeSet | null;
    placeholder?: string;
    error: string | undefined;
    /** Whether every line has been reviewed and found free of mistakes. */
    onreview?: (isValid: boolean) => void;
  }

  let {
    label,
    text = $bindable(),
    ceiling = null,
    placeholder = "read:data:*",
    error,
    onreview,
  }: Props = $props();
  const id = $props.id();
  const review = createQuery(() => ({ text, ceiling, mode: broker.mode }), reviewScopes);
  const notes = $derived(review.latest ?? []);
  const hasError = $derived(notes.some((note) => note.is_mistake));

  $effect(() => onreview?.(review.value !== undefined && !hasError));
</script>

<div class="stack tight">
  <label class="caption" for={id}>{label}</label>
  <textarea
    {id}
    class="input mono"
    rows="4"
    spellcheck="false"
    autocapitalize="off"
    {placeholder}
    aria-invalid={hasError || !!error}
    aria-describedby="{id}-help"
    bind:value={text}
  ></textarea>
  <p id="{id}-help" class="muted">
    One <code>action:resource:identifier</code> a line. An identifier of <code>*</code> covers all.
  </p>
  <div class="stack tight notes">
    {#each notes as { line, is_mistake, message } (line)}
      <ErrorText warning={!is_mistake} message={`Line ${line}: ${message}`} />
    {/each}
    <ErrorText message={review.error ?? (hasError ? undefined : error)} />
  </div>
</div>

<style>
  p,
  code {
    font-size: 11.5px;
  }

  /* Room for the warnings, which arrive late. */
  .notes {
    align-content: start;
    min-height: 34px;
  }
</style>
