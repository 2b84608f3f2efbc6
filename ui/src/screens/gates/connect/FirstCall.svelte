<!-- @component Waits for the first call at some new gates, and shows it when it comes. -->
<script lang="ts">
  import { calls } from "../../../api/commands";
  import Badge from "../../../components/Badge.svelte";
  import { outcomeBadge } from "../../../components/calls/outcome";
  import ErrorText from "../../../components/ErrorText.svelte";
  import Untrusted from "../../../components/Untrusted.svelte";
  import { callRecord } from "../../../state/calls/record.svelte";
  import { createQuery } from "../../../state/query.svelte";

  const { client, gates }: { client: string; gates: string[] } = $props();
  // The record may hold the calls of an earlier gate of the same name, so only those that come later count.
  let earlier: Set<string> | undefined;

  async function newCall(names: string[]) {
    const pages = await Promise.all(names.map((gate) => calls({ gate, limit: 1 })));
    const newest = pages.flatMap((page) => page.calls);
    earlier ??= new Set(newest.map((call) => call.id));
    return newest.find((call) => !earlier?.has(call.id)) ?? null;
  }

  const call = createQuery(
    () => gates,
    newCall,
    () => callRecord.paced.value,
  );
</script>

<div class="note stack tight">
  <p class="row" role="status">
    {#if call.value}
      <strong>A call arrived:</strong>
      <code class="one-line"><Untrusted text="{call.value.gate} {call.value.tool}" /></code>
      <span class="row push"><Badge {...outcomeBadge(call.value)} /></span>
    {:else if call.value === null}
      <strong>Waiting for the first call.</strong>
      <span class="one-line">Ask {client} to look something up with {gates[0]}.</span>
    {/if}
  </p>
  <ErrorText message={call.error} />
  <p>
    Reads pass. A change is refused while the Remediation switch at the top is off, and while it is on, you
    are asked first.
  </p>
</div>

<style>
  [role="status"] {
    min-height: 22px;
  }

  strong {
    flex: none;
  }
</style>
