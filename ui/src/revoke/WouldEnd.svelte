<!-- @component A preview as a list, for dialogs, which cover the chain. -->
<script lang="ts">
  import type { Answer } from "../broker/answer.svelte";
  import { mirror } from "../broker/mirror.svelte";
  import type { Preview } from "../broker/types";
  import { KINDS } from "../chain/wording";
  import Fault from "../parts/Fault.svelte";
  import Untrusted from "../parts/Untrusted.svelte";
  import { count, figure } from "../text/words";

  const LISTED = 5;
  const { preview }: { preview: Answer<Preview> } = $props();
  const total = $derived(preview.latest?.count);
  const listed = $derived(
    (preview.latest?.ids ?? []).slice(0, LISTED).flatMap((id) => mirror.tree.nodes.get(id)?.credential ?? []),
  );
</script>

<Fault message={preview.fault} />
{#if total === 0}
  <p class="note" role="status">No live credential would end.</p>
{:else if total}
  <div class="note red stack tight" role="status">
    <p><strong>Ends {count(total, "credential")}.</strong> This cannot be undone.</p>
    <ul>
      {#each listed as { id, kind, name, scope } (id)}
        <li class="row">
          <span class="muted kind">{KINDS[kind]}</span>
          <span class="one-line"
            ><Untrusted text={name === KINDS[kind] ? (scope.at(-1) ?? "") : name} /></span
          >
        </li>
      {/each}
      {#if total > listed.length}
        <li class="muted">and {figure(total - listed.length)} more</li>
      {/if}
    </ul>
  </div>
{/if}

<style>
  .kind {
    flex: 0 0 92px;
  }
</style>
