<!-- @component Its line heights are those that layout.ts reckons with. -->
<script lang="ts">
  import ScopeChip from "../../components/ScopeChip.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { type Face, lookOf, type Marks } from "../../state/chain/face";
  import { SCOPE_LINES } from "../../state/chain/layout";
  import { coarse, now } from "../../text/clock";
  import { figure } from "../../text/words";
  import Status from "./Status.svelte";

  const { face, marks, stacked }: { face: Face; marks: Marks; stacked: boolean } = $props();
  const listed = $derived(
    face.scopes.length > SCOPE_LINES ? face.scopes.slice(0, SCOPE_LINES - 1) : face.scopes,
  );
  const percentLeft = $derived.by(() => {
    if (!face.life) return undefined;
    const left = Math.max(0, face.life.until - now());
    const shown = coarse(left) ?? left;
    return Math.min(100, Math.ceil((100 * shown) / (face.life.until - face.life.from)));
  });
</script>

<div class={["card", marks, { stacked }]}>
  <div class="row title">
    <span class="kind">{face.kind}</span>
    <strong class="one-line"><Untrusted text={face.title} /></strong>
    <Status {face} />
  </div>
  {#each listed as scope (scope)}
    <div class="scope"><ScopeChip name={scope} look={lookOf(scope, face, marks)} /></div>
  {/each}
  {#if listed.length < face.scopes.length}
    <div class="scope muted">and {face.scopes.length - listed.length} more</div>
  {/if}
  {#each face.notes as note, index (index)}
    <div class="remark one-line muted"><Untrusted text={note} /></div>
  {/each}
  {#if percentLeft !== undefined}
    <div class="life"><div style:width="{percentLeft}%"></div></div>
  {/if}
  {#if marks.doomed}
    <span class="fate">{stacked ? `${figure(marks.doomed)} would end` : "would end"}</span>
  {:else if marks.asking}
    <span class="fate asks">asks to edit</span>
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

  /* The column says this to the eye. */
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

  .remark {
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

  .card.doomed {
    border-color: var(--red);
  }

  .card.selected {
    border-color: var(--accent);
    box-shadow:
      0 0 0 1px var(--accent),
      0 0 0 4px var(--accent-wash);
  }

  .fate {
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

  .asks {
    background: var(--amber);
    color: var(--surface);
  }
</style>
