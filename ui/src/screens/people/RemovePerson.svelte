<!-- @component Confirms removing a person, and previews what would end. -->
<script lang="ts">
  import { previewPersonRemoval, removePerson } from "../../api/commands";
  import type { Person } from "../../api/types";
  import Dialog from "../../components/Dialog.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import WouldEnd from "../../components/WouldEnd.svelte";
  import { broker } from "../../state/broker.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { createQuery } from "../../state/query.svelte";
  import { count } from "../../text/words";

  const { person, onclose }: { person: Person; onclose: () => void } = $props();
  const mutation = new Mutation();
  const preview = createQuery(
    () => (mutation.busy ? undefined : person.name),
    previewPersonRemoval,
    () => broker.tree,
  );
  const ends = $derived(preview.latest?.count);
</script>

<Dialog
  title="Remove {person.name}"
  lead="Their secret stops working for good. Their sign-ins and apps end, with all under them."
  {mutation}
  onsubmit={() => mutation.run(() => removePerson(person.name).then(onclose))}
  {onclose}
>
  {#if person.id === broker.you?.id}
    <ErrorText warning message="This is you. This window is then signed out." />
  {/if}
  <WouldEnd {preview} />
  {#snippet actions()}
    <button type="button" class="button" data-first onclick={onclose}>Cancel</button>
    <button type="submit" class="button danger" disabled={ends === undefined}>
      {ends ? `Remove and end ${count(ends, "credential")}` : "Remove person"}
    </button>
  {/snippet}
</Dialog>
