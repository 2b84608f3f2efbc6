<!-- @component One row of the chain's outline view. -->
<script lang="ts">
  import type { LastCall } from "../../api/types";
  import ScopeChip from "../../components/ScopeChip.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { type CardContent, type Highlights, scopeVariant, tagOf } from "../../state/chain/content";
  import { SCOPE_LINES } from "../../state/chain/layout";
  import { visible } from "../../text/visible";
  import { count } from "../../text/words";
  import CardStatus from "./CardStatus.svelte";
  import LastCallMark from "./LastCallMark.svelte";

  interface Props {
    content: CardContent;
    highlights: Highlights;
    lastCall: LastCall | undefined;
    level: number;
    /** How many credentials it stands for. */
    size: number;
  }

  const { content, highlights, lastCall, level, size }: Props = $props();
  const tag = $derived(tagOf(highlights, size));
  const notes = $derived(content.notes.filter((note) => note !== content.kind).join(" · "));
</script>

<div class={["row line", highlights]} style:padding-left="{level * 18 - 8}px">
  {#if content.kind !== content.title}
    <span class="muted kind">{content.kind}</span>
  {/if}
  <strong class="one-line"><Untrusted text={content.title} /></strong>
  <span class="row rest">
    {#each content.scopes.slice(0, SCOPE_LINES) as scope (scope)}
      <span class="row scope"
        ><ScopeChip name={scope} variant={scopeVariant(scope, content, highlights)} /></span
      >
    {/each}
    {#if content.scopes.length > SCOPE_LINES}
      <span class="muted">and {content.scopes.length - SCOPE_LINES} more</span>
    {/if}
    {#if content.rules.length > 0}
      <span class="chip rules">{count(content.rules.length, "rule")}</span>
    {/if}
    <span class="muted one-line notes" title={visible(notes)}><Untrusted text={notes} /></span>
  </span>
  {#if tag}
    <span class={["kind", highlights.wouldEnd || highlights.wouldRefuse ? "bad" : "caution"]}>{tag}</span>
  {:else if lastCall}
    <LastCallMark call={lastCall} />
  {/if}
  <CardStatus {content} />
</div>

<style>
  .line {
    height: 32px;
    padding-right: 10px;
    border: 1px solid var(--line);
    border-radius: 8px;
    background: var(--surface);
    white-space: nowrap;
  }

  .kind,
  .rest {
    font-size: 12px;
  }

  strong {
    flex: 0 1 auto;
    max-width: 35%;
  }

  .rest {
    flex: 1 1 0;
    gap: 4px;
    overflow: hidden;
  }

  /* Scopes shorten together, so that none is pushed out of sight. The notes get what is left. */
  .scope {
    min-width: 0;
  }

  .notes {
    flex: 1 1 0;
  }

  .ended {
    background: none;
    color: var(--muted);
  }

  .found strong {
    color: var(--accent);
  }

  .refused {
    border: 1px dashed var(--red);
    background: var(--red-wash);
    color: var(--red);
  }

  .rules {
    color: var(--accent);
    font-weight: 650;
  }

  .wouldEnd,
  .wouldRefuse {
    border-color: var(--red);
  }

  .selected {
    border-color: var(--accent);
    box-shadow: 0 0 0 1px var(--accent);
  }
</style>
