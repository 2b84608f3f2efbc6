<script lang="ts">
  import ScopeChip from "../../components/ScopeChip.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { type Face, lookOf, type Marks } from "../../state/chain/face";
  import { SCOPE_LINES } from "../../state/chain/layout";
  import Status from "./Status.svelte";

  const { face, marks, level }: { face: Face; marks: Marks; level: number } = $props();
</script>

<div class={["row line", marks]} style:padding-left="{level * 18 - 8}px">
  {#if face.kind !== face.title}
    <span class="muted kind">{face.kind}</span>
  {/if}
  <strong class="one-line"><Untrusted text={face.title} /></strong>
  <span class="row rest">
    {#each face.scopes.slice(0, SCOPE_LINES) as scope (scope)}
      <span class="row scope"><ScopeChip name={scope} look={lookOf(scope, face, marks)} /></span>
    {/each}
    {#if face.scopes.length > SCOPE_LINES}
      <span class="muted">and {face.scopes.length - SCOPE_LINES} more</span>
    {/if}
    <span class="muted one-line"><Untrusted text={face.notes.join(" · ")} /></span>
  </span>
  {#if marks.doomed}
    <span class="bad kind">would end</span>
  {:else if marks.asking}
    <span class="caution kind">asks to edit</span>
  {/if}
  <Status {face} />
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

  .scope {
    flex: none;
    max-width: 100%;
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

  .doomed {
    border-color: var(--red);
  }

  .selected {
    border-color: var(--accent);
    box-shadow: 0 0 0 1px var(--accent);
  }
</style>
