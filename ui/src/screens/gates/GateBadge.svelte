<!-- @component A gate's state, as far as its health, its keys and its recent calls show it. -->
<script lang="ts">
  import { calls } from "../../api/commands";
  import type { GateHealth, GateStatus, StoredSecret } from "../../api/types";
  import Badge from "../../components/Badge.svelte";
  import { callRecord } from "../../state/calls/record.svelte";
  import { gateStanding } from "../../state/keys/standing";
  import { createQuery } from "../../state/query.svelte";

  const RECENT_CALLS = 20;

  const { gate, health, keys }: { gate: GateStatus; health: GateHealth; keys: StoredSecret[] } = $props();
  // Calls with a value that has since been replaced say nothing of the gate as it is.
  const since = $derived(
    new Date(Math.max(0, ...keys.map((key) => Date.parse(key.updated_at)))).toISOString(),
  );
  const needsCalls = $derived(callRecord.isKept && health.state === "ok");
  const recent = createQuery(
    () => (needsCalls ? { gate: gate.name, since, limit: RECENT_CALLS } : undefined),
    calls,
    () => callRecord.paced.value,
  );
  const outcomes = $derived(recent.latest?.calls.map((call) => call.outcome) ?? []);
</script>

{#if !needsCalls || recent.latest || recent.error}
  <Badge {...gateStanding({ ...gate, health }, keys, outcomes)} />
{/if}
