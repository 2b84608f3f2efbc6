<!-- @component The header's search field. It filters the chain, or finds the holder of a pasted token. -->
<script lang="ts">
  import { inspect } from "../api/commands";
  import Icon from "../components/Icon.svelte";
  import { broker } from "../state/broker.svelte";
  import { filterTree } from "../state/chain/filter";
  import { endedSearch } from "../state/chain/search.svelte";
  import { view } from "../state/chain/view.svelte";
  import { connection } from "../state/connection.svelte";
  import { fetchAndShowInChain, navigation } from "../state/navigation.svelte";
  import { cardOf, looksLikeAToken, pasted } from "../state/pasted.svelte";
  import { formatNumber } from "../text/words";
  import { MODIFIER } from "./Shortcuts.svelte";

  const TYPING_PAUSE = 200;
  let input: HTMLInputElement;
  const found = $derived(
    `${formatNumber(view.filtered.matches.size)}${endedSearch.isComplete(view.search) ? "" : "+"} found`,
  );

  $effect(() => {
    const text = view.search;
    if (!text.trim() || endedSearch.resultFor(text)) return;
    const timer = setTimeout(() => endedSearch.ask(text), TYPING_PAUSE);
    return () => clearTimeout(timer);
  });

  function focusOnShortcut(event: KeyboardEvent) {
    if (event.key !== "k" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    input.focus();
    input.select();
  }

  function search(text: string) {
    navigation.screen = "chain";
    view.setSearch(text);
    view.jumped = false;
  }

  function onkeydown({ key }: KeyboardEvent) {
    if (key === "Enter" && isToken(view.search)) findHolder(view.search);
    else if (key === "Enter") selectNextMatch();
    else if (key === "Escape") view.search = "";
  }

  function onpaste(event: ClipboardEvent) {
    const text = event.clipboardData?.getData("text/plain") ?? "";
    if (!isToken(text)) return;
    event.preventDefault();
    findHolder(text);
  }

  async function selectNextMatch() {
    const text = view.search;
    if (text.trim() && view.filtered.matches.size === 0 && !endedSearch.resultFor(text))
      await endedSearch.ask(text);
    if (text === view.search) view.selectNextMatch();
  }

  const hasMatches = (text: string) => filterTree(broker.tree, view.filters, text).matches.size > 0;
  const isToken = (text: string) => !connection.isAgentWrit && looksLikeAToken(text) && !hasMatches(text);

  /** Selects the token's card. A long id is searched for, and all else is explained under Inspect. */
  async function findHolder(text: string) {
    view.search = "";
    const inspection = await inspect(text).catch(() => undefined);
    const card = inspection && cardOf(inspection);
    if (card) return fetchAndShowInChain(card);
    if (inspection?.kind === "unknown") {
      await endedSearch.ask(text);
      if (hasMatches(text)) return search(text.trim());
    }
    pasted.text = text;
    navigation.screen = "inspect";
  }
</script>

<svelte:document onkeydown={focusOnShortcut} />

<div class="row search">
  <Icon name="search" />
  <input
    type="search"
    aria-label="Search"
    placeholder="Find an agent, task, scope or {connection.isAgentWrit ? "jti" : "token"}"
    spellcheck="false"
    bind:this={input}
    bind:value={() => view.search, search}
    {onkeydown}
    {onpaste}
  >
  <span role="status">{view.search.trim() ? found : ""}</span>
  {#if !view.search}
    <kbd>{MODIFIER} K</kbd>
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
