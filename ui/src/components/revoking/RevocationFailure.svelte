<!-- @component Says that a revocation was refused, or that it got no answer. -->
<script lang="ts">
  import type { Revoking } from "../../state/revoking.svelte";
  import ErrorText from "../ErrorText.svelte";
  import NoAnswer from "./NoAnswer.svelte";

  const { revoking }: { revoking: Revoking } = $props();
</script>

<ErrorText message={revoking.error && `Not revoked: ${revoking.error.message}`} />
{#if revoking.unanswered}
  <NoAnswer {...revoking.unanswered} />
{/if}
