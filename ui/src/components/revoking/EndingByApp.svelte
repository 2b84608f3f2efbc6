<!-- @component Counts what a change would end by app and kind, and warns if it reaches beyond the app `own`. -->
<script lang="ts">
  import type { PreviewGroup } from "../../api/types";
  import { groupsByApp, otherApps } from "../../state/chain/ending";
  import { count } from "../../text/words";
  import Untrusted from "../Untrusted.svelte";

  const { groups, own, most }: { groups: PreviewGroup[]; own?: string | undefined; most: number } = $props();
  const lines = $derived(groupsByApp(groups, own));
  const others = $derived(otherApps(groups, own));
</script>

{#if own !== undefined && others.length > 0}
  <p>
    <strong class="bad"
      >It reaches {others.length > 1 ? `${others.length} other apps` : "another app"}.</strong
    >
  </p>
{/if}
{#each lines.slice(0, most) as { app, counts }, index (index)}
  <p class="app">
    <strong><Untrusted text={app} />:</strong> <Untrusted text={counts} />
  </p>
{/each}
{#if lines.length > most}
  <p class="muted">and under {count(lines.length - most, "more app")}</p>
{/if}

<style>
  .app {
    overflow-wrap: anywhere;
  }
</style>
