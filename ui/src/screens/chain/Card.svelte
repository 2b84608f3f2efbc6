<!-- @component One card of the graph. Its line heights must match those in layout.ts. -->
<script lang="ts">
  import type { LastCall } from "../../api/types";
  import ScopeChip from "../../components/ScopeChip.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { type CardContent, type Highlights, scopeVariant, tagOf } from "../../state/chain/content";
  import { SCOPE_LINES } from "../../state/chain/layout";
  import { percentLeft } from "../../text/clock";
  import { visible } from "../../text/visible";
  import CardRules from "./CardRules.svelte";
  import CardStatus from "./CardStatus.svelte";
  import LastCallMark from "./LastCallMark.svelte";
  import RefusedHostRow from "./RefusedHostRow.svelte";

  interface Props {
    content: CardContent;
    highlights: Highlights;
    lastCall: LastCall | undefined;
    /** How many credentials it stands for. */
    size: number;
  }

  const { content, highlights, lastCall, size }: Props = $props();
  const tag = $derived(tagOf(highlights, size));
  const listed = $derived(
    content.scopes.length > SCOPE_LINES ? content.scopes.slice(0, SCOPE_LINES - 1) : content.scopes,
  );
</script>

<div class={["card", highlights, { stacked: size > 1 }]}>
  <div class="row title">
    <span class="kind">{content.kind}</span>
    <strong class="one-line"><Untrusted text={content.title} /></strong>
    <CardStatus {content} />
  </div>
  {#each listed as scope (scope)}
    <div class="scope"><ScopeChip name={scope} variant={scopeVariant(scope, content, highlights)} /></div>
  {/each}
  {#if listed.length < content.scopes.length}
    <div class="scope muted">and {content.scopes.length - listed.length} more</div>
  {/if}
  {#if content.rules.length > 0}
    <CardRules rules={content.rules} />
  {/if}
  {#each content.notes as note, index (index)}
    <div class="detail one-line muted" title={visible(note)}><Untrusted text={note} /></div>
  {/each}
  {#each content.hosts ?? [] as host, index (index)}
    <RefusedHostRow {host} isOnCard />
  {/each}
  {#if content.lifetime}
    <div class="life">
      <div style:width="{percentLeft(content.lifetime.from, content.lifetime.until)}%"></div>
    </div>
  {/if}
  {#if tag}
    <span class={["tag", { asks: !highlights.wouldEnd && !highlights.wouldRefuse }]}>{tag}</span>
  {:else if lastCall}
    <div class="mark"><LastCallMark call={lastCall} /></div>
  {/if}
</div>

<style>
  .card {
    position: relative;
    height: 100%;
    padding: 8px 10px 0;
    border: 1px solid var(--line);
    border-radius: 9px;
    background: var(--surface);
    box-shadow: var(--shadow);
    font-size: 11.5px;
  }

  .card:hover {
    border-color: var(--line-strong);
  }

  .title {
    height: 22px;
    margin-bottom: 2px;
    font-size: 13px;
  }

  /* For screen readers only: sighted people read the kind from the column's heading. */
  .kind {
    position: absolute;
    width: 1px;
    overflow: hidden;
    clip-path: inset(50%);
    white-space: nowrap;
  }

  .scope {
    display: flex;
    align-items: center;
    height: 22px;
  }

  .detail {
    position: relative;
    top: 2px;
    line-height: 18px;
  }

  .life {
    position: absolute;
    inset: auto 0 0;
    display: flex;
    align-items: end;
    height: 9px;
    overflow: hidden;
    border-radius: 0 0 8px 8px;
  }

  .life div {
    height: 3px;
    background: var(--green);
  }

  .stacked {
    box-shadow:
      3px 3px 0 -1px var(--surface),
      3px 3px 0 0 var(--line-strong),
      6px 6px 0 -1px var(--surface),
      6px 6px 0 0 var(--line);
  }

  .ended {
    background: var(--canvas);
    color: var(--muted);
  }

  .found strong {
    border-radius: 3px;
    background: var(--accent-wash);
    box-shadow: 0 0 0 3px var(--accent-wash);
    color: var(--accent);
  }

  .card.refused {
    border: 1px dashed var(--red);
    background: var(--red-wash);
    box-shadow: none;
    color: var(--red);
  }

  .card.wouldEnd,
  .card.wouldRefuse {
    border-color: var(--red);
  }

  .card.selected {
    border-color: var(--accent);
    box-shadow:
      0 0 0 1px var(--accent),
      0 0 0 4px var(--accent-wash);
  }

  .tag {
    position: absolute;
    top: -8px;
    right: 8px;
    padding: 0 6px;
    border-radius: 7px;
    background: var(--red-fill);
    color: #fff;
    font-size: 10px;
    font-weight: 620;
    line-height: 14px;
  }

  /* On the border, so that a card keeps its height when it makes its first call. */
  .mark {
    position: absolute;
    top: -8px;
    right: 8px;
    max-width: calc(100% - 16px);
  }

  .asks {
    background: var(--amber);
    color: var(--surface);
  }
</style>
