<!-- @component Creates or replaces the admin secret, and copies it. -->
<script lang="ts">
  import { makeAdminSecret } from "../../api/commands";
  import { asCommandError } from "../../api/errors";
  import type { HeldSecret } from "../../api/types";
  import { broker } from "../../state/broker.svelte";
  import { connection } from "../../state/connection.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { followBroker } from "../../state/remotes.svelte";
  import CopySecretDialog from "../CopySecretDialog.svelte";
  import Dialog from "../Dialog.svelte";

  const { replaces, onclose }: { replaces: boolean; onclose: () => void } = $props();
  const mutation = new Mutation();
  let held = $state.raw<HeldSecret>();

  async function make() {
    try {
      held = await makeAdminSecret();
    } finally {
      // The new secret signs the window out. If following again fails, the secret must still be copied.
      if (connection.remote !== null)
        await followBroker().catch((thrown) => (broker.stale = asCommandError(thrown).message));
    }
  }
</script>

{#if held}
  <CopySecretDialog {held} noun="admin secret" {onclose}>
    <p class="note">Paste it into your password manager now. The broker keeps only its hash.</p>
  </CopySecretDialog>
{:else}
  <Dialog
    title="Make an admin secret"
    lead={`The command line and your own scripts sign in with it. This window ${connection.remote === null ? "needs none" : "will switch to it"}.`}
    {mutation}
    onsubmit={() => mutation.run(make)}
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
      <button type="button" class="button" onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary">Create and copy</button>
    {/snippet}
  </Dialog>
{/if}
