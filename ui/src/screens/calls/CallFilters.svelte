<!-- @component The drop-down lists that filter the record, and the filters that were set elsewhere. -->
<script lang="ts">
  import FilterPill from "../../components/FilterPill.svelte";
  import Select from "../../components/Select.svelte";
  import { appOptions } from "../../state/apps";
  import { broker } from "../../state/broker.svelte";
  import { callsView } from "../../state/calls/view.svelte";
  import { gatesNamedBy } from "../../state/chain/grants";
  import { LOOK_BACKS, timeRange } from "../../text/time";

  const ANY = { value: "", label: "Any" } as const;
  const SORTS = [ANY, { value: "reads", label: "Reads" }, { value: "edits", label: "Edits" }] as const;
  const OUTCOMES = [
    ANY,
    { value: "ok", label: "OK" },
    { value: "refused", label: "Refused" },
    { value: "failed", label: "Failed" },
    { value: "cancelled", label: "Cancelled" },
    { value: "unknown", label: "Unknown" },
  ] as const;

  // An auditor cannot list gates, so gets those that apps name.
  const known = $derived(
    broker.may.grant
      ? broker.gates.map((gate) => gate.name)
      : gatesNamedBy(broker.apps.flatMap((app) => app.scopes)),
  );
  // The chosen gate stays in the list if it is removed.
  const names = $derived(new Set([...known, "s3", callsView.gate || "s3"]));
  const gates = $derived([ANY, ...[...names].map((name) => ({ value: name, label: name }))]);
  const { subject, range, search } = $derived(callsView);

  function chooseApp(appId: string) {
    callsView.appId = appId;
    if (subject?.filter.app_id) callsView.subject = undefined;
  }

  function lookBack(seconds: number) {
    callsView.lastSeconds = seconds;
    callsView.range = undefined;
  }
</script>

<div class="filters">
  <Select label="Kind" options={SORTS} bind:value={callsView.sort} />
  <Select label="Outcome" options={OUTCOMES} bind:value={callsView.outcome} />
  <Select label="Gate" options={gates} bind:value={callsView.gate} />
  <Select label="App" options={appOptions(callsView.appId)} bind:value={() => callsView.appId, chooseApp} />
  <Select label="When" options={LOOK_BACKS} bind:value={() => callsView.lastSeconds, lookBack} />
</div>
{#if subject || range || search}
  <div class="chips">
    {#if subject}
      <FilterPill label={subject.label} onremove={() => (callsView.subject = undefined)} />
    {/if}
    {#if range}
      <FilterPill
        label={timeRange(range.since, range.until)}
        onremove={() => (callsView.range = undefined)}
      />
    {/if}
    {#if search}
      <FilterPill label="with “{search}”" onremove={() => (callsView.search = "")} />
    {/if}
  </div>
{/if}

<style>
  .filters {
    display: grid;
    grid-template-columns: repeat(4, minmax(0, 1fr)) minmax(0, 1.3fr);
    gap: 12px;
  }
</style>
