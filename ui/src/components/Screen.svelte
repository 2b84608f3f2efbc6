<!-- @component A scrolling page with a title, for every screen but the chain. -->
<script lang="ts">
  import type { Snippet } from "svelte";
  import { anchorToPointer } from "./anchor";

  interface Props {
    title: string;
    lead: string;
    actions?: Snippet;
    children: Snippet;
  }

  const { title, lead, actions, children }: Props = $props();
</script>

<div class="screen" {@attach anchorToPointer}>
  <header class="row">
    <div>
      <h1>{title}</h1>
      <p class="muted">{lead}</p>
    </div>
    <div class="row push">{@render actions?.()}</div>
  </header>
  {@render children()}
</div>

<style>
  .screen {
    --margin: max(24px, (100% - 860px) / 2);

    display: flex;
    flex: 1;
    flex-direction: column;
    gap: 14px;
    /* The scroll bar's track is the rest of the right margin, so nothing moves when the bar appears. */
    padding: calc(24px + var(--slack-top, 0px)) calc(var(--margin) - 10px) 24px var(--margin);
    overflow-y: scroll;
  }

  header {
    gap: 24px;
    margin-bottom: 6px;
  }
</style>
