<script lang="ts">
  import { view } from "../chain/view.svelte";
  import Icon from "../parts/Icon.svelte";
  import { figure } from "../text/words";
  import { navigation } from "./navigation.svelte";

  const SHORTCUT = navigator.userAgent.includes("Mac") ? "⌘ K" : "Ctrl K";
  let input: HTMLInputElement;

  function focusOnShortcut(event: KeyboardEvent) {
    if (event.key !== "k" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    input.focus();
    input.select();
  }

  function oninput() {
    navigation.screen = "chain";
    view.selectedId = undefined;
  }

  function onkeydown({ key }: KeyboardEvent) {
    if (key === "Enter") view.selectNextMatch();
    if (key === "Escape") view.search = "";
  }
</script>

<svelte:document onkeydown={focusOnShortcut} />

<div class="row search">
  <Icon name="search" />
  <input
    type="search"
    aria-label="Search"
    placeholder="Find an agent, task, scope or jti"
    spellcheck="false"
    bind:this={input}
    bind:value={view.search}
    {oninput}
    {onkeydown}
  >
  <span role="status">{view.search.trim() ? `${figure(view.sifted.matches.size)} found` : ""}</span>
  {#if !view.search}
    <kbd>{SHORTCUT}</kbd>
  {/if}
</div>

<style>
  .search {
    flex: 0 1 360px;
    gap: 6px;
    min-width: 0;
    height: 32px;
    margin-right: auto;
    padding: 0 8px;
    border: 1px solid var(--line);
    border-radius: 7px;
    color: var(--muted);
    white-space: nowrap;
  }

  .search:focus-within {
    outline: 2px solid var(--accent);
    outline-offset: -1px;
  }

  input {
    flex: 1;
    min-width: 0;
    padding: 0;
    border: 0;
    outline: 0;
    background: none;
    color: var(--text);
    text-overflow: ellipsis;
    appearance: none;
  }

  input::placeholder {
    color: var(--muted);
  }

  kbd {
    padding: 0 5px;
    border-radius: 4px;
    background: var(--sunken);
    font:
      11px / 18px Inter,
      sans-serif;
  }

  @media (width < 1060px) {
    kbd {
      display: none;
    }
  }
</style>
