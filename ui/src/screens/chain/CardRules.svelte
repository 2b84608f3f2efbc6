<!-- @component The rules that a card added, in two lines each. Its line heights must match those in layout.ts. -->
<script lang="ts">
  import { sayRules } from "../../api/commands";
  import type { Rule } from "../../api/types";
  import { RULES_SHOWN } from "../../state/chain/layout";
  import { createQuery } from "../../state/query.svelte";
  import { visible } from "../../text/visible";
  import { count } from "../../text/words";

  const { rules }: { rules: Rule[] } = $props();
  const shown = $derived(rules.slice(0, RULES_SHOWN));
  const said = createQuery(() => shown, sayRules);
</script>

{#each shown as _, index (index)}
  {@const { opening, limit } = said.value?.[index] ?? { opening: said.error ?? "", limit: "" }}
  <div class="rule" title={visible(`${opening} ${limit}`)}>
    <div class="one-line"><bdi dir="ltr">{visible(opening)}</bdi></div>
    <code class="one-line"><bdi dir="ltr">{visible(limit)}</bdi></code>
  </div>
{/each}
{#if rules.length > shown.length}
  <div class="more muted">and {count(rules.length - shown.length, "more rule")}</div>
{/if}

<style>
  .rule {
    height: 32px;
    margin-top: 3px;
    padding-left: 6px;
    border-left: 2px solid var(--accent);
    font-size: 11px;
    line-height: 16px;
  }

  /* Each line is shortened at its start, so that "only" or "never" and the end of a path stay. */
  .one-line {
    text-align: left;
    direction: rtl;
  }

  code {
    display: block;
    color: var(--accent);
    font-size: 11px;
    font-weight: 700;
  }

  .more {
    line-height: 18px;
  }
</style>
