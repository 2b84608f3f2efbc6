<script lang="ts">
  import { revoke } from "../../api/commands";
  import Confirm from "../../components/Confirm.svelte";
  import WouldEnd from "../../components/WouldEnd.svelte";
  import { keepPreviewed } from "../../state/preview";

  const { target, onclose }: { target: string; onclose: () => void } = $props();
  const revocation = $derived({ level: "token" as const, target });
  const preview = keepPreviewed(() => revocation);
</script>

<Confirm
  title="Revoke this token"
  lead="Lanyard refuses it, and all made from it, from the next request on."
  verb="Revoke token"
  work={() => revoke(revocation)}
  {onclose}
>
  <!-- A token from elsewhere is in no chain, so for it there is nothing to count. -->
  {#if preview.latest?.count !== 0}
    <WouldEnd {preview} />
  {/if}
</Confirm>
