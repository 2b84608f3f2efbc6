<script lang="ts">
  import { asFailure } from "../../api/commands";
  import { makeAdminSecret } from "../../api/settings";
  import type { Handed } from "../../api/types";
  import { Attempt } from "../../state/attempt.svelte";
  import { mirror } from "../../state/mirror.svelte";
  import { place } from "../../state/place.svelte";
  import { followBroker } from "../../state/travel.svelte";
  import Dialog from "../Dialog.svelte";
  import Handout from "../Handout.svelte";

  const { replaces, onclose }: { replaces: boolean; onclose: () => void } = $props();
  const attempt = new Attempt();
  let handed = $state.raw<Handed>();

  async function make() {
    try {
      handed = await makeAdminSecret();
    } finally {
      // If this fails the secret must still be handed over.
      if (place.remote !== null)
        await followBroker().catch((thrown) => (mirror.stale = asFailure(thrown).message));
    }
  }
</script>

{#if handed}
  <Handout {handed} noun="admin secret" {onclose}>
    <p class="note">Paste it into your password manager now. The broker keeps only its hash.</p>
  </Handout>
{:else}
  <Dialog
    title="Make an admin secret"
    lead={`The command line and your own scripts sign in with it. This window ${place.remote === null ? "needs none" : "will switch to it"}.`}
    {attempt}
    onsubmit={() => attempt.run(make)}
    {onclose}
  >
    <p class="note amber">
      <strong>Never give it to an agent.</strong>
      Whoever holds it can turn remediation on and make any token.
    </p>
    {#if replaces}
      <p>The present admin secret will stop working, and all who signed in with it will be signed out.</p>
    {/if}
    {#snippet actions()}
      <button type="button" class="button push" onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary">Create and copy</button>
    {/snippet}
  </Dialog>
{/if}
