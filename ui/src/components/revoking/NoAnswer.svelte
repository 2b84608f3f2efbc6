<!-- @component Says that a revocation got no answer, and then what the broker says is left of it. -->
<script lang="ts">
  import type { Revocation } from "../../api/types";
  import { connection } from "../../state/connection.svelte";
  import { createRevocationPreview } from "../../state/preview";
  import { visible } from "../../text/visible";
  import { count } from "../../text/words";

  const { revocation, cause }: { revocation: Revocation; cause: string } = $props();
  const left = createRevocationPreview(() => (connection.isAgentWrit ? undefined : revocation));
</script>

<p role="alert" title={visible(cause)}>
  {#if left.value?.count === 0}
    <strong class="good">It has ended.</strong> No answer came, but the broker now says that nothing of it is
    live.
  {:else if left.value}
    <strong class="bad">No answer.</strong> The broker now has {count(left.value.count, "credential")} left to
    end. Revoke again.
  {:else}
    <strong class="caution">No answer.</strong> It may have been revoked, or not. Revoking again is safe.
  {/if}
</p>
