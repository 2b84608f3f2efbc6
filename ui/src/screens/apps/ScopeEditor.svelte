<script lang="ts">
  import { reviewScopes } from "../../api/commands";
  import type { ScopeSet } from "../../api/types";
  import Fault from "../../components/Fault.svelte";
  import { keepAnswered } from "../../state/answer.svelte";
  import { mirror } from "../../state/mirror.svelte";

  interface Props {
    label: string;
    text: string;
    /** What the scopes must fit inside, if anything. */
    ceiling?: ScopeSet | null;
    fault: string | undefined;
    /** Whether every line has been reviewed and found free of mistakes. */
    onreview?: (sound: boolean) => void;
  }

  let { label, text = $bindable(), ceiling = null, fault, onreview }: Props = $props();
  const id = $props.id();
  const review = keepAnswered(() => ({ text, ceiling, mode: mirror.mode }), reviewScopes);
  const remarks = $derived(review.latest ?? []);
  const mistaken = $derived(remarks.some((remark) => remark.is_mistake));

  $effect(() => onreview?.(review.value !== undefined && !mistaken));
</script>

<div class="stack tight">
  <label class="caption" for={id}>{label}</label>
  <textarea
    {id}
    class="input mono"
    rows="4"
    spellcheck="false"
    autocapitalize="off"
    placeholder="read:data:*"
    aria-invalid={mistaken || !!fault}
    aria-describedby="{id}-help"
    bind:value={text}
  ></textarea>
  <p id="{id}-help" class="muted">
    One <code>action:resource:identifier</code> a line. An identifier of <code>*</code> covers all.
  </p>
  {#each remarks as { line, is_mistake, message } (line)}
    <Fault warning={!is_mistake} message={`Line ${line}: ${message}`} />
  {/each}
  <Fault message={review.fault ?? (mistaken ? undefined : fault)} />
</div>

<style>
  p,
  code {
    font-size: 11.5px;
  }
</style>
