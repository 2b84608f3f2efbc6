<!-- @component Has the broker fetch a provider's keys, and says whether that worked. -->
<script lang="ts">
  import { issuerHealth } from "../../../api/commands";
  import type { Issuer } from "../../../api/types";
  import ErrorText from "../../../components/ErrorText.svelte";
  import { createQuery } from "../../../state/query.svelte";

  const { issuer }: { issuer: Issuer } = $props();
  let tries = $state(0);
  const health = createQuery(
    () => ({ name: issuer.name, url: issuer.jwks_url, tries }),
    ({ name }) => issuerHealth(name),
  );
</script>

<div class="row">
  {#if health.error}
    <ErrorText warning message="Its keys could not be checked: {health.error}" />
  {:else if health.value?.error}
    <ErrorText warning message="Its JWKS URL gives no keys: {health.value.error}" />
  {:else if health.value === null}
    <p class="hint">This broker is too old to check its JWKS URL.</p>
  {:else}
    <p class="hint" role="status">{health.value ? "Its JWKS URL gives keys." : "Fetching its keys…"}</p>
  {/if}
  <button type="button" class="link push" onclick={() => tries++}>Check again</button>
</div>

<style>
  button {
    flex: none;
  }
</style>
