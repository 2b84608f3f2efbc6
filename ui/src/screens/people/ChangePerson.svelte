<!-- @component Changes a person's role, scopes or rules, and previews what would end. -->
<script lang="ts">
  import { changePerson, previewPersonChange } from "../../api/commands";
  import type { Person } from "../../api/types";
  import Dialog from "../../components/Dialog.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import SaveAndEnd from "../../components/SaveAndEnd.svelte";
  import WouldEnd from "../../components/WouldEnd.svelte";
  import { broker } from "../../state/broker.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { createQuery } from "../../state/query.svelte";
  import { lines } from "../../text/words";
  import { draftOf, toForm } from "./draft";
  import PersonFields from "./PersonFields.svelte";

  const { person, onclose }: { person: Person; onclose: () => void } = $props();
  const mutation = new Mutation();
  // svelte-ignore state_referenced_locally (what a save replaces)
  let shown = $state.raw(person);
  // svelte-ignore state_referenced_locally (a starting point, which is then edited)
  let draft = $state(draftOf(person));
  let areScopesValid = $state(false);
  const isValid = $derived(draft.role !== "member" || (areScopesValid && !!draft.scopes.trim()));
  const newest = $derived(broker.people?.find(({ name }) => name === person.name) ?? shown);
  const stateOf = ({ id, role, scopes, rules }: Person) => JSON.stringify([id, role, scopes, rules]);
  const isOutdated = $derived(stateOf(newest) !== stateOf(shown));
  // Rules end no credential, so the preview does without them.
  const preview = createQuery(
    () => (isValid ? { role: draft.role, scopes: lines(draft.scopes), rules: [] } : undefined),
    (form) => previewPersonChange(person.name, form),
    () => broker.tree,
  );
  const ends = $derived(preview.value?.count);

  async function save() {
    if (isOutdated)
      throw "This person was changed meanwhile, so nothing was saved. Make your change to the newer version";
    await changePerson(person.name, await toForm(draft));
    onclose();
  }

  function startAgain() {
    [shown, draft] = [newest, draftOf(newest)];
    mutation.clearError();
  }
</script>

<Dialog
  wide
  tall
  title="Change {person.name}"
  lead="Whatever no longer fits under them ends. Rules bind from the next call."
  {mutation}
  onsubmit={() => mutation.run(save)}
  {onclose}
>
  <PersonFields {mutation} onreview={(verdict) => (areScopesValid = verdict)} bind:draft />
  {#if person.id === broker.you?.id && draft.role !== "admin"}
    <ErrorText warning message="This is you. Only another admin, or the owner, can then undo it." />
  {/if}
  {#if isValid || preview.latest}
    <div class="stack tight" class:outdated={!isValid}><WouldEnd {preview} /></div>
  {/if}
  {#snippet actions()}
    <SaveAndEnd {ends} onreload={mutation.error && isOutdated ? startAgain : undefined} {onclose} />
  {/snippet}
</Dialog>

<style>
  .outdated {
    opacity: 0.5;
  }
</style>
