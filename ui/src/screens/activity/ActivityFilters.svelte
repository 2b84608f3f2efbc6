<!-- @component The drop-down lists that filter the audit trail. -->
<script lang="ts">
  import FilterPill from "../../components/FilterPill.svelte";
  import Select from "../../components/Select.svelte";
  import { activityView } from "../../state/activity.svelte";
  import { broker } from "../../state/broker.svelte";
  import { EVENT_OPTIONS } from "../../text/events";
  import { LOOK_BACKS } from "../../text/time";
  import { visible } from "../../text/visible";

  const OUTCOMES = [
    { value: "", label: "Any" },
    { value: "success", label: "Allowed" },
    { value: "denied", label: "Refused" },
  ] as const;
  const TYPES = [{ value: "" as const, label: "Any" }, ...EVENT_OPTIONS];

  const apps = $derived([
    { value: "", label: "Any" },
    ...broker.apps.map((app) => ({ value: app.app_id, label: visible(app.name) })),
  ]);
</script>

<div class="filters">
  <Select label="Outcome" options={OUTCOMES} bind:value={activityView.outcome} />
  <Select label="Event" options={TYPES} bind:value={activityView.eventType} />
  <Select label="App" options={apps} bind:value={activityView.appId} />
  <Select label="When" options={LOOK_BACKS} bind:value={activityView.lastSeconds} />
</div>
{#if activityView.subject}
  <FilterPill label={activityView.subject.label} onremove={() => (activityView.subject = undefined)} />
{/if}

<style>
  .filters {
    display: grid;
    grid-template-columns: repeat(4, minmax(0, 1fr));
    gap: 12px;
  }
</style>
