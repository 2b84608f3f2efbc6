<!-- @component The drop-down lists that filter the audit trail. -->
<script lang="ts">
  import type { EventType } from "../../api/types";
  import Icon from "../../components/Icon.svelte";
  import Select from "../../components/Select.svelte";
  import { activityView } from "../../state/activity.svelte";
  import { broker } from "../../state/broker.svelte";
  import { visible } from "../../text/visible";
  import { EVENTS } from "./wording";

  const OUTCOMES = [
    { value: "", label: "Any" },
    { value: "success", label: "Allowed" },
    { value: "denied", label: "Refused" },
  ] as const;
  const TYPES = [
    { value: "" as const, label: "Any" },
    ...(Object.keys(EVENTS) as EventType[])
      .map((value) => ({ value, label: EVENTS[value] }))
      .sort((a, b) => a.label.localeCompare(b.label)),
  ];
  const DURATIONS = [
    { value: 0, label: "All time" },
    { value: 3600, label: "The last hour" },
    { value: 86_400, label: "The last 24 hours" },
    { value: 7 * 86_400, label: "The last 7 days" },
  ];

  const apps = $derived([
    { value: "", label: "Any" },
    ...broker.apps.map((app) => ({ value: app.app_id, label: visible(app.name) })),
  ]);
</script>

<div class="filters">
  <Select label="Outcome" options={OUTCOMES} bind:value={activityView.outcome} />
  <Select label="Event" options={TYPES} bind:value={activityView.eventType} />
  <Select label="App" options={apps} bind:value={activityView.appId} />
  <Select label="When" options={DURATIONS} bind:value={activityView.lastSeconds} />
</div>
{#if activityView.subject}
  <button
    type="button"
    class="pill on"
    title="Remove this filter"
    onclick={() => (activityView.subject = undefined)}
  >
    <span class="one-line">Only {visible(activityView.subject.label)}</span>
    <Icon name="close" />
  </button>
{/if}

<style>
  .filters {
    display: grid;
    grid-template-columns: repeat(4, minmax(0, 1fr));
    gap: 12px;
  }

  button {
    flex: none;
    align-self: start;
    max-width: 100%;
  }
</style>
