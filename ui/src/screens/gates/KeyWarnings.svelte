<!-- @component A line on a gate's card for each of its keys that needs attention. -->
<script lang="ts">
  import type { StoredSecret } from "../../api/types";
  import ErrorText from "../../components/ErrorText.svelte";
  import { byAttention, isBroken, problemOf } from "../../state/keys/standing";

  const { keys, replace }: { keys: StoredSecret[]; replace: (name: string) => void } = $props();
</script>

{#each byAttention(keys.filter((key) => key.attention)) as key (key.name)}
  <div class="row">
    <ErrorText warning={!isBroken(key)} message={problemOf(key, `the key ${key.name}`)} />
    <button type="button" class="link push" aria-label="Replace {key.name}" onclick={() => replace(key.name)}>
      Replace
    </button>
  </div>
{/each}

<style>
  button {
    flex: none;
  }
</style>
