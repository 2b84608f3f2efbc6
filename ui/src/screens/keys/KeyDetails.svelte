<!-- @component Changes what is said of a key, and leaves its value alone. -->
<script lang="ts">
  import { saveSecret } from "../../api/commands";
  import type { StoredSecret } from "../../api/types";
  import Checkbox from "../../components/Checkbox.svelte";
  import Dialog from "../../components/Dialog.svelte";
  import ExpiryAndNote from "../../components/keys/ExpiryAndNote.svelte";
  import { detailsDraftOf, toDetailsForm } from "../../state/keys/draft";
  import { Mutation } from "../../state/mutation.svelte";
  import { day } from "../../text/time";

  const { key, onclose }: { key: StoredSecret; onclose: () => void } = $props();
  const mutation = new Mutation();
  // svelte-ignore state_referenced_locally (a form starts from the key as it was when opened)
  let draft = $state(detailsDraftOf(key));

  async function save() {
    const form = toDetailsForm(draft, key);
    if (Object.keys(form).length > 0) await saveSecret(key.name, form);
    onclose();
  }
</script>

<Dialog
  wide
  title="Details of {key.name}"
  lead="Its value stays as it is."
  {mutation}
  onsubmit={() => mutation.run(save)}
  {onclose}
>
  <ExpiryAndNote {mutation} bind:expires={draft.expires} bind:note={draft.note} />
  {#if key.releasable}
    <Checkbox
      label="Releasable"
      hint="Once this is off, it can be turned on again only together with a value."
      bind:checked={draft.releasable}
    />
  {/if}
  {#if key.previous}
    <Checkbox
      label="Erase the old value"
      hint="For one that has leaked. Otherwise you can roll back to it until {day(key.previous.kept_until)}."
      bind:checked={draft.eraseOld}
    />
  {/if}
  {#snippet actions()}
    <button type="button" class="button" onclick={onclose}>Cancel</button>
    <button type="submit" class="button primary">Save details</button>
  {/snippet}
</Dialog>
