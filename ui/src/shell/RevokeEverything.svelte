<!-- @component Confirms revoking every credential, and previews them. -->
<script lang="ts">
  import type { Revocation } from "../api/types";
  import Dialog from "../components/Dialog.svelte";
  import NoAnswer from "../components/revoking/NoAnswer.svelte";
  import WouldEnd from "../components/WouldEnd.svelte";
  import { broker } from "../state/broker.svelte";
  import { createRevocationPreview } from "../state/preview";
  import { Revoking } from "../state/revoking.svelte";
  import { count } from "../text/words";

  const EVERYTHING: Revocation = { level: "all", target: "" };
  const { onclose }: { onclose: () => void } = $props();
  const revoking = new Revoking();
  const preview = createRevocationPreview(() => EVERYTHING);
  const whose = $derived(broker.may.seeOthers ? (broker.hasPeople ? "of every person " : "") : "under you ");
</script>

{#if !revoking.revoked}
  <Dialog
    title="Revoke everything{broker.may.seeOthers ? "" : " of yours"}"
    lead="Every token and approval {whose}ends. Apps stay registered."
    mutation={revoking}
    onsubmit={() => revoking.revoke(EVERYTHING)}
    {onclose}
  >
    {#if revoking.unanswered}
      <NoAnswer {...revoking.unanswered} />
    {/if}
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
    title={`Revoked ${count(revoking.revoked.count, "credential")}`}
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
