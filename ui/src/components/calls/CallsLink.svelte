<!-- @component One line that counts a subject's calls, and leads to them. Its link stays put as the counts change. -->
<script lang="ts">
  import { callSummary } from "../../api/commands";
  import { callRecord } from "../../state/calls/record.svelte";
  import type { CallSubject } from "../../state/calls/view.svelte";
  import { CALLS_COUNTED, summarizeTotal } from "../../state/calls/wording";
  import { showCalls } from "../../state/navigation.svelte";
  import { createQuery } from "../../state/query.svelte";

  const { subject }: { subject: CallSubject } = $props();
  // A subject is made anew at each change to the tree, which is no reason to count again.
  const summary = createQuery(
    () => (callRecord.isKept ? { ...subject.filter, limit: 1, newest: CALLS_COUNTED } : undefined),
    callSummary,
    () => callRecord.paced.value,
  );
  const text = $derived(summary.value ? summarizeTotal(summary.value) : summary.error ? "Not counted" : "…");
</script>

{#if callRecord.isKept}
  <span class="row">
    <span class="one-line figures" title={summary.error ?? text}>{text}</span>
    <button type="button" class="link push" onclick={() => showCalls(subject)}>Its calls</button>
  </span>
{:else}
  <span class="muted">This broker keeps no record of calls</span>
{/if}

<style>
  button {
    flex: none;
  }
</style>
