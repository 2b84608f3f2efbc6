<!-- @component The side panel for the selected credential or refusal. -->
<script lang="ts">
  import { anchorToPointer } from "../../../components/anchor";
  import CallsLink from "../../../components/calls/CallsLink.svelte";
  import Icon from "../../../components/Icon.svelte";
  import { broker } from "../../../state/broker.svelte";
  import { subjectOf } from "../../../state/calls/view.svelte";
  import type { Item } from "../../../state/chain/items";
  import { view } from "../../../state/chain/view.svelte";
  import { connection } from "../../../state/connection.svelte";
  import { navigation } from "../../../state/navigation.svelte";
  import RevokePanel from "../revoke/RevokePanel.svelte";
  import RevokeUnpreviewed from "../revoke/RevokeUnpreviewed.svelte";
  import CouldIt from "./CouldIt.svelte";
  import Identity from "./Identity.svelte";
  import Narrowing from "./Narrowing.svelte";
  import RecentEvents from "./RecentEvents.svelte";
  import RefusalDetails from "./RefusalDetails.svelte";
  import RunDetails from "./RunDetails.svelte";

  const { item }: { item: Item } = $props();
  const isPerson = $derived(item.type === "node" && item.node.credential.kind === "person");
  let panel: HTMLElement;

  // Delete only focuses the Revoke button, so that no single key press revokes.
  function goToRevoke({ key, target }: KeyboardEvent) {
    if (key !== "Delete" || !(target instanceof Element) || !target.matches('[aria-selected="true"]')) return;
    panel.querySelector<HTMLElement>("button.danger")?.focus();
  }
</script>

<svelte:document onkeydown={goToRevoke} />

<aside aria-label="Details" bind:this={panel}>
  <button
    type="button"
    class="row muted"
    aria-label="Close details"
    onclick={() => (view.selectedId = undefined)}
  >
    <Icon name="close" />
  </button>
  <div class="stack body" {@attach anchorToPointer}>
    {#if item.type === "node"}
      {@const subject = subjectOf(item.node.credential)}
      <Identity node={item.node} />
      {#if isPerson && item.node.state === "live" && broker.screens.includes("people")}
        <p>
          <button type="button" class="link" onclick={() => (navigation.screen = "people")}>
            Change or remove them under People
          </button>
        </p>
      {/if}
      {#if item.node.credential.run}
        <RunDetails run={item.node.credential.run} />
      {/if}
      {#if subject}
        <section class="stack tight">
          <h3 class="caption">Calls</h3>
          <CallsLink {subject} />
        </section>
      {/if}
      {#if item.node.credential.scope.length > 0}
        <Narrowing node={item.node} />
      {/if}
      {#if item.node.credential.kind !== "run_token" && !isPerson}
        <CouldIt node={item.node} />
      {/if}
      <RecentEvents credential={item.node.credential} />
    {:else if item.type === "refusal"}
      <RefusalDetails group={item} />
    {/if}
  </div>
  {#if item.type === "node" && connection.isAgentWrit}
    <RevokeUnpreviewed credential={item.node.credential} />
  {:else if item.type === "node" && broker.may.grant && !isPerson}
    <RevokePanel credential={item.node.credential} />
  {/if}
</aside>

<style>
  aside {
    position: relative;
    display: flex;
    flex: none;
    flex-direction: column;
    gap: 10px;
    width: 330px;
    border-left: 1px solid var(--line);
    background: var(--surface);
  }

  aside > button {
    position: absolute;
    top: 16px;
    right: 14px;
    z-index: 1;
    padding: 4px;
    border-radius: 6px;
    background: var(--surface);
  }

  aside > button:hover {
    background: var(--sunken);
  }

  .body {
    flex: 1;
    align-content: start;
    gap: 20px;
    /* The scroll bar's track is the rest of the right margin. */
    padding: calc(16px + var(--slack-top, 0px)) 8px 6px 18px;
    overflow-y: scroll;
    font-size: 12.5px;
  }

  .body :global(h2) {
    display: -webkit-box;
    padding-right: 24px;
    overflow: hidden;
    -webkit-box-orient: vertical;
    -webkit-line-clamp: 2;
    line-clamp: 2;
    overflow-wrap: anywhere;
  }

  @media (width < 1200px) {
    aside {
      width: 300px;
    }
  }
</style>
