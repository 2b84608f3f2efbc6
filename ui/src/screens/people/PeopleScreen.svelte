<!-- @component The People screen: who shares this broker, and what each may do. -->
<script lang="ts">
  import type { Person } from "../../api/types";
  import EmptyState from "../../components/EmptyState.svelte";
  import Screen from "../../components/Screen.svelte";
  import { broker } from "../../state/broker.svelte";
  import AddPerson from "./AddPerson.svelte";
  import ChangePerson from "./ChangePerson.svelte";
  import PersonCard, { type PersonAction } from "./PersonCard.svelte";
  import RemovePerson from "./RemovePerson.svelte";
  import ReplacePersonSecret from "./ReplacePersonSecret.svelte";

  const { url }: { url: string } = $props();
  let opened = $state.raw<{ action: "add" } | { action: PersonAction; person: Person }>();
  const onclose = () => (opened = undefined);
</script>

<Screen title="People" lead="Each signs in with a secret of their own. All that they make hangs under them.">
  {#snippet actions()}
    <button type="button" class="button" onclick={() => (opened = { action: "add" })}>Add a person</button>
  {/snippet}
  {#each broker.people ?? [] as person (person.id)}
    <PersonCard {person} act={(action) => (opened = { action, person })} />
  {:else}
    <EmptyState title="Only you so far">
      <p class="muted">
        Add those who share this broker. The trail then says who did each thing, and you can remove one of
        them without disturbing the rest. The admin secret stays yours, as the owner.
      </p>
    </EmptyState>
  {/each}
</Screen>

{#if opened?.action === "add"}
  <AddPerson {url} {onclose} />
{:else if opened?.action === "change"}
  <ChangePerson person={opened.person} {onclose} />
{:else if opened?.action === "secret"}
  <ReplacePersonSecret person={opened.person} {url} {onclose} />
{:else if opened?.action === "remove"}
  <RemovePerson person={opened.person} {onclose} />
{/if}
