<!-- @component Confirms revoking every credential, and previews them. -->
<script lang="ts">
  import { revoke } from "../api/commands";
  import type { Revocation } from "../api/types";
  import Dialog from "../components/Dialog.svelte";
  import WouldEnd from "../components/WouldEnd.svelte";
  import { Mutation } from "../state/mutation.svelte";
  import { createRevocationPreview } from "../state/preview";
  import { count } from "../text/words";

  const EVERYTHING: Revocation = { level: "all", target: "" };
  const { onclose }: { onclose: () => void } = $props();
  const mutation = new Mutation();
  const preview = createRevocationPreview(() => EVERYTHING);
  let revoked = $state<number>();

  const onsubmit = () => mutation.run(async () => (revoked = (await revoke(EVERYTHING)).count));
</script>

{#if revoked === undefined}
  <Dialog
    title="Revoke everything"
    lead="Every token and approval ends. Apps stay registered."
    {mutation}
    {onsubmit}
    {onclose}
  >
    <WouldEnd {preview} />
    {#snippet actions()}
      <button type="button" class="button" data-first onclick={onclose}>Cancel</button>
      <button type="submit" class="button danger" disabled={!preview.value?.count}>
        Revoke {count(preview.value?.count ?? 0, "credential")}
      </button>
    {/snippet}
  </Dialog>
{:else}
  <Dialog
    done
    title={`Revoked ${count(revoked, "credential")}`}
    lead="Each is refused from its next request on."
    onsubmit={onclose}
    {onclose}
  >
    <p class="note">
      Apps are still registered and can start new agents. To stop one for good, deregister it in Apps.
    </p>
    {#snippet actions()}
      <button type="submit" class="button primary">Done</button>
    {/snippet}
  </Dialog>
{/if}
