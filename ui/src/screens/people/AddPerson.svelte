<!-- @component Adds a person, and copies their secret. -->
<script lang="ts">
  import { addPerson } from "../../api/commands";
  import type { HeldSecret } from "../../api/types";
  import Dialog from "../../components/Dialog.svelte";
  import TextField from "../../components/TextField.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { draftOf, toForm } from "./draft";
  import PersonFields from "./PersonFields.svelte";
  import PersonSecret from "./PersonSecret.svelte";

  const { url, onclose }: { url: string; onclose: () => void } = $props();
  const mutation = new Mutation();
  let name = $state("");
  let draft = $state(draftOf());
  let held = $state.raw<HeldSecret>();

  const onsubmit = () => mutation.run(async () => (held = await addPerson(name, await toForm(draft))));
</script>

{#if held}
  <PersonSecret {held} name={name.trim()} {url} {onclose} />
{:else}
  <Dialog
    wide
    title="Add a person"
    lead="The trail names them in all that they do."
    {mutation}
    {onsubmit}
    {onclose}
  >
    <TextField
      label="Name"
      mono
      placeholder="backend-dev"
      error={mutation.messageFor("name")}
      bind:value={name}
    />
    <PersonFields {mutation} bind:draft />
    {#snippet actions()}
      <button type="button" class="button" onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary">Add and copy secret</button>
    {/snippet}
  </Dialog>
{/if}
