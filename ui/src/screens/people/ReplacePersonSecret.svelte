<!-- @component Replaces a person's secret, and copies the new one. -->
<script lang="ts">
  import { replacePersonSecret } from "../../api/commands";
  import { asCommandError } from "../../api/errors";
  import type { HeldSecret, Person } from "../../api/types";
  import Dialog from "../../components/Dialog.svelte";
  import { broker } from "../../state/broker.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { followBroker } from "../../state/remotes.svelte";
  import PersonSecret from "./PersonSecret.svelte";

  const { person, url, onclose }: { person: Person; url: string; onclose: () => void } = $props();
  const mutation = new Mutation();
  const isYou = $derived(person.id === broker.you?.id);
  let held = $state.raw<HeldSecret>();

  async function replace() {
    try {
      held = await replacePersonSecret(person.name);
    } finally {
      // If following again fails, the secret must still be copied.
      if (isYou) await followBroker().catch((thrown) => (broker.stale = asCommandError(thrown).message));
    }
  }
</script>

{#if held}
  <PersonSecret {held} name={person.name} {url} {onclose} />
{:else}
  <Dialog
    title="Replace the secret of {person.name}"
    lead="The old one stops working at once."
    {mutation}
    onsubmit={() => mutation.run(replace)}
    {onclose}
  >
    <p class="note">
      {isYou ? "This window takes the new one. Your other" : "Their"} sign-ins end. Apps and agents run on:
      revoke them in the chain if the secret has leaked.
    </p>
    {#snippet actions()}
      <button type="button" class="button" data-first onclick={onclose}>Cancel</button>
      <button type="submit" class="button danger">Replace and copy</button>
    {/snippet}
  </Dialog>
{/if}
