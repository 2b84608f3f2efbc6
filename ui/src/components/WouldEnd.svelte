<!-- @component Lists the credentials that a change would end. For dialogs, which hide the chain's own marks. -->
<script lang="ts">
  import type { Snippet } from "svelte";
  import type { Preview } from "../api/types";
  import { broker } from "../state/broker.svelte";
  import { otherApps } from "../state/chain/ending";
  import { kindLabel } from "../state/chain/wording";
  import type { Query } from "../state/query.svelte";
  import { count, formatNumber } from "../text/words";
  import ErrorText from "./ErrorText.svelte";
  import EndingByApp from "./revoking/EndingByApp.svelte";
  import KeysNotTakenBack from "./revoking/KeysNotTakenBack.svelte";
  import Untrusted from "./Untrusted.svelte";

  const AT_FIRST = 5;
  const AT_MOST = 200;
  const { preview, children }: { preview: Query<Preview | null>; children?: Snippet } = $props();
  let shown = $state(AT_FIRST);
  const total = $derived(preview.latest?.count);
  const groups = $derived(preview.latest?.groups ?? []);
  const listed = $derived(
    (preview.latest?.ids ?? []).slice(0, shown).flatMap((id) => broker.tree.nodes.get(id)?.credential ?? []),
  );
</script>

<div class="stack tight reserved">
  <ErrorText message={preview.error} />
  {#if total === 0}
    <p class="note" role="status">No live credential would end.</p>
  {:else if total}
    <div class="note red stack tight" role="status">
      <p><strong>Ends {count(total, "credential")}.</strong> This cannot be undone.</p>
      {#if total > AT_FIRST || otherApps(groups, undefined).length > 1}
        <EndingByApp {groups} most={AT_FIRST} />
      {/if}
      <ul>
        {#each listed as { id, kind, name, scope, task_id } (id)}
          <li class="row">
            <span class="muted kind">{kindLabel(kind)}</span>
            <span class="one-line"
              ><Untrusted text={name === kindLabel(kind) ? (scope.at(-1) ?? "") : name} /></span
            >
            {#if task_id}
              <span class="muted one-line task push"><Untrusted text="Task {task_id}" /></span>
            {/if}
          </li>
        {/each}
        {#if total > listed.length}
          {@const more = `and ${formatNumber(total - listed.length)} more`}
          <li class="muted">
            {#if shown < Math.min(total, AT_MOST)}
              <button type="button" class="link" onclick={() => (shown = AT_MOST)}>{more}</button>
            {:else}
              {more}
            {/if}
          </li>
        {/if}
      </ul>
    </div>
  {:else if !preview.error}
    <p class="note muted" role="status">Asking the broker what would end…</p>
  {/if}
  <KeysNotTakenBack keys={preview.latest?.held_keys} lead="They hold" />
  {#each preview.latest?.notes ?? [] as note (note)}
    <p class="muted"><Untrusted text={note} /></p>
  {/each}
  {@render children?.()}
</div>

<style>
  /* Room for the first few, before the broker has answered. */
  .reserved {
    align-content: start;
    min-height: 150px;
  }

  .kind {
    flex: 0 0 92px;
  }

  .task {
    flex: none;
    max-width: 35%;
  }
</style>
