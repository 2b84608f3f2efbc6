<!-- @component The lists and fields that filter the audit trail. -->
<script lang="ts">
  import FilterPill from "../../components/FilterPill.svelte";
  import Select from "../../components/Select.svelte";
  import { activityView } from "../../state/activity.svelte";
  import { appOptions } from "../../state/apps";
  import { connection } from "../../state/connection.svelte";
  import { EVENT_OPTIONS } from "../../text/events";
  import { LOOK_BACKS } from "../../text/time";
  import TypedFilter from "./TypedFilter.svelte";

  const OUTCOMES = [
    { value: "", label: "Any" },
    { value: "success", label: "Allowed" },
    { value: "denied", label: "Refused" },
  ] as const;
  const TYPES = [{ value: "" as const, label: "Any" }, ...EVENT_OPTIONS];
</script>

<div class="filters">
  <Select label="Outcome" options={OUTCOMES} bind:value={activityView.outcome} />
  <Select label="Event" options={TYPES} bind:value={activityView.eventType} />
  <Select label="App" options={appOptions(activityView.appId)} bind:value={activityView.appId} />
  <Select label="When" options={LOOK_BACKS} bind:value={activityView.lastSeconds} />
  <div class="wide">
    <TypedFilter
      label="Agent"
      placeholder={connection.isAgentWrit ? "Its whole id" : "A name or an id"}
      bind:value={() => activityView.agent.text, (text) => (activityView.agent = { text })}
    />
  </div>
  {#if !connection.isAgentWrit}
    <TypedFilter label="Gate" placeholder="Any" bind:value={activityView.gate} />
    <TypedFilter label="Tool" placeholder="Any" bind:value={activityView.tool} />
  {/if}
</div>
{#if activityView.subject}
  <FilterPill label={activityView.subject.label} onremove={() => (activityView.subject = undefined)} />
{/if}

<style>
  .filters {
    display: grid;
    grid-template-columns: repeat(4, minmax(0, 1fr));
    gap: 8px 12px;
  }

  .wide {
    grid-column: span 2;
  }
</style>
