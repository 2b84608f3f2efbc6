<!-- @component The lists and fields that filter the audit trail. -->
<script lang="ts">
  import FilterPill from "../../components/FilterPill.svelte";
  import Select from "../../components/Select.svelte";
  import { activityView } from "../../state/activity.svelte";
  import { appOptions } from "../../state/apps";
  import { broker } from "../../state/broker.svelte";
  import { connection } from "../../state/connection.svelte";
  import { eventOptions } from "../../text/events";
  import { OWNER } from "../../text/people";
  import { LOOK_BACKS } from "../../text/time";
  import { visible } from "../../text/visible";
  import TypedFilter from "./TypedFilter.svelte";

  const OUTCOMES = [
    { value: "", label: "Any" },
    { value: "success", label: "Allowed" },
    { value: "denied", label: "Refused" },
  ] as const;
  const types = $derived([{ value: "" as const, label: "Any" }, ...eventOptions(broker.hasPeople)]);
  // The chosen one stays in the list when the broker has forgotten them.
  const actors = $derived(
    [...new Set(["", OWNER, ...broker.namesOfPeople, activityView.actor])].map((value) => ({
      value,
      label: value === OWNER ? "The owner" : visible(value) || "Anybody",
    })),
  );
  const offersActor = $derived(broker.hasPeople || !!activityView.actor);
</script>

<div class="filters">
  <Select label="Outcome" options={OUTCOMES} bind:value={activityView.outcome} />
  <Select label="Event" options={types} bind:value={activityView.eventType} />
  <Select label="App" options={appOptions(activityView.appId)} bind:value={activityView.appId} />
  <Select label="When" options={LOOK_BACKS} bind:value={activityView.lastSeconds} />
  {#if offersActor}
    <Select label="Done by" options={actors} bind:value={activityView.actor} />
  {/if}
  <div class={{ wide: !offersActor }}>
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
