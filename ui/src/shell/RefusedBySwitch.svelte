<!-- @component Beside a switch that is off for any gate: how many calls it has refused, which is how a stuck agent shows. -->
<script lang="ts">
  import { switchRefusals } from "../api/commands";
  import { callRecord } from "../state/calls/record.svelte";
  import { showCalls } from "../state/navigation.svelte";
  import { createQuery } from "../state/query.svelte";
  import { dayAndTime } from "../text/time";
  import { count, formatNumber } from "../text/words";

  const refusals = createQuery(
    () => callRecord.isKept || undefined,
    switchRefusals,
    () => callRecord.refusedBySwitch.value,
  );

  function show(since: string | undefined) {
    const filter = { outcome: "refused", reason: "remediation_disabled", since } as const;
    showCalls({ filter, label: "those refused by the switch" });
  }
</script>

{#if refusals.value?.count}
  {@const { count: refused, since } = refusals.value}
  <button
    type="button"
    class="bad figures"
    title="{refused > 999
      ? "Over 999 calls"
      : count(refused, "call")} refused because remediation was off{since
      ? `, since ${dayAndTime(since)}`
      : ""}"
    onclick={() => show(since ?? undefined)}
  >
    {refused > 999 ? "999+" : formatNumber(refused)} refused
  </button>
{/if}

<style>
  button {
    flex: none;
    height: 24px;
    margin-right: -6px;
    padding: 0 8px;
    border-radius: 12px;
    background: var(--red-wash);
    font-size: 12px;
    font-weight: 600;
  }

  button:hover {
    text-decoration: underline;
  }
</style>
