<!-- @component An app's ceiling, with what its agents have really taken of each scope. -->
<script lang="ts">
  import { appUsage, reviewScopes } from "../../api/commands";
  import type { App } from "../../api/types";
  import Badge from "../../components/Badge.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import ScopeChip from "../../components/ScopeChip.svelte";
  import { broker } from "../../state/broker.svelte";
  import { createQuery } from "../../state/query.svelte";
  import { day } from "../../text/time";
  import { count, formatNumber, times } from "../../text/words";

  const PARTS_SHOWN = 2;

  const { app, onlower }: { app: App; onlower: (scopes: string[]) => void } = $props();
  const live = $derived(broker.tree.nodes.get(app.app_id)?.liveBelow);
  const usage = createQuery(
    () => app.app_id,
    appUsage,
    () => [app.scopes, live],
  );
  const review = createQuery(
    () => ({ text: app.scopes.join("\n"), ceiling: null, mode: broker.mode }),
    reviewScopes,
  );

  const rows = $derived(
    app.scopes.map((scope) => ({ scope, use: usage.value?.scopes.find((use) => use.scope === scope) })),
  );
  const kept = $derived(rows.filter(({ use }) => use?.uses !== 0).map(({ scope }) => scope));
  const unused = $derived(rows.length - kept.length);
</script>

<!-- Usage is counted from the app's whole trail and can come late, so it must not change the table's height. -->
<table class="table" aria-busy={!review.latest && !review.error}>
  <thead>
    <tr>
      <th scope="col">Ceiling</th>
      <th scope="col">Taken by agents</th>
      <th scope="col">
        <div class="row">
          As
          {#if broker.may.grant && unused > 0 && kept.length > 0}
            <button
              type="button"
              class="link push"
              title="No agent has needed {count(unused, "scope")} of this ceiling"
              onclick={() => onlower(kept)}
            >
              Drop what is unused
            </button>
          {/if}
        </div>
      </th>
    </tr>
  </thead>
  <tbody>
    {#each rows as { scope, use } (scope)}
      <tr>
        <th scope="row"><ScopeChip whole name={scope} /></th>
        <td class="one-line">
          {#if use?.last_used_at}
            <span class="times">{times(use.uses)}</span
            ><span class="muted">, last on {day(use.last_used_at)}</span>
          {:else if use}
            <Badge tone="plain" text="Never used" />
          {:else if !usage.error}
            <span class="muted">Counting…</span>
          {/if}
        </td>
        <td>
          <div class="row parts">
            {#each use?.used_as.slice(0, PARTS_SHOWN) ?? [] as part (part)}
              <ScopeChip name={part} variant={part === scope ? "held" : "narrowed"} />
            {/each}
            {#if use && use.distinct > PARTS_SHOWN}
              <span class="muted">and {formatNumber(use.distinct - PARTS_SHOWN)} more</span>
            {/if}
          </div>
        </td>
      </tr>
    {/each}
  </tbody>
</table>
<ErrorText message={usage.error} />
{#each review.value ?? [] as { line, message } (line)}
  <ErrorText warning {message} />
{/each}

<style>
  table {
    --inset: 0px;
  }

  th:nth-child(2) {
    width: 27%;
  }

  th:last-child {
    width: 45%;
  }

  .link {
    font-size: 12px;
    line-height: 16px;
    letter-spacing: normal;
  }

  .parts {
    gap: 6px;
    height: 20px;
    white-space: nowrap;
  }

  .times {
    display: inline-block;
  }

  .times::first-letter {
    text-transform: uppercase;
  }
</style>
