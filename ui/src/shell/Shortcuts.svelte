<!-- @component The shortcuts that work on every screen, and the list of all. -->
<script lang="ts" module>
  export const MODIFIER = navigator.userAgent.includes("Mac") ? "⌘" : "Ctrl";
</script>

<script lang="ts">
  import Dialog from "../components/Dialog.svelte";
  import { broker } from "../state/broker.svelte";
  import { connection } from "../state/connection.svelte";
  import { navigation } from "../state/navigation.svelte";

  interface Props {
    screens: (typeof navigation.screen)[];
    handOver: () => void;
  }

  const { screens, handOver }: Props = $props();
  let listing = $state(false);
  const onclose = () => (listing = false);

  const canHandOver = $derived(broker.may.handOver && !connection.isAgentWrit);
  const LIST = $derived([
    [`${MODIFIER} K`, connection.isAgentWrit ? "Search" : "Search, or paste a token to find its holder"],
    [`${MODIFIER} 1 to ${screens.length < 10 ? screens.length : "9, 0"}`, "Go to a screen"],
    ...(canHandOver ? [[`${MODIFIER} E`, "Hand over"]] : []),
    ...(connection.isAgentWrit
      ? []
      : [[`${MODIFIER} .`, `Turn remediation off${broker.hasPeople ? ", for everybody" : ""}`]]),
    [`${MODIFIER} /`, "Show this list"],
    ["↑ ↓ Home End", "Move through the chain"],
    ["← →", "To the parent, or the first child"],
    ["Enter", "Select a card, or expand a stack"],
    ...(broker.may.grant ? [["Delete", "From the selected card, go to its Revoke button"]] : []),
    ["Escape", "Shut a dialog, a menu or the details"],
  ]);

  function onkeydown(event: KeyboardEvent) {
    if (!(event.ctrlKey || event.metaKey) || event.altKey || document.querySelector("dialog[open]")) return;
    // By the physical key, since some keyboard layouts need Shift for a digit.
    const screen = screens[[..."1234567890"].indexOf(/^Digit(\d)$/.exec(event.code)?.[1] ?? event.key)];
    if (screen) navigation.screen = screen;
    else if (event.key === "e" && canHandOver) handOver();
    else if (event.key === "/") listing = true;
    else return;
    event.preventDefault();
  }
</script>

<svelte:document {onkeydown} />

<button type="button" class="muted" onclick={() => (listing = true)}>Keyboard shortcuts</button>

{#if listing}
  <Dialog title="Keyboard shortcuts" lead="Tab reaches everything else." onsubmit={onclose} {onclose}>
    <dl class="facts">
      {#each LIST as [keys, does] (keys)}
        <dt><kbd>{keys}</kbd></dt>
        <dd>{does}</dd>
      {/each}
    </dl>
    {#snippet actions()}
      <button type="submit" class="button primary" data-first>Done</button>
    {/snippet}
  </Dialog>
{/if}

<style>
  .muted {
    margin-top: auto;
    padding: 6px;
    border-radius: 7px;
    font-size: 11.5px;
    text-align: left;
  }

  .muted:hover {
    background: var(--sunken);
  }

  kbd {
    padding: 2px 6px;
    border-radius: 4px;
    background: var(--sunken);
    color: var(--text);
    font-family: inherit;
  }

  dl {
    row-gap: 9px;
  }
</style>
