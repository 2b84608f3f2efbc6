<!-- @component The header's search field. It filters the chain, or finds the holder of a pasted token. -->
<script lang="ts">
  import { inspect } from "../api/commands";
  import Icon from "../components/Icon.svelte";
  import { broker } from "../state/broker.svelte";
  import { filterTree } from "../state/chain/filter";
  import { view } from "../state/chain/view.svelte";
  import { connection } from "../state/connection.svelte";
  import { fetchAndShowInChain, navigation } from "../state/navigation.svelte";
  import { looksLikeAToken, pasted } from "../state/pasted.svelte";
  import { formatNumber } from "../text/words";
  import { MODIFIER } from "./Shortcuts.svelte";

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
    view.jumped = false;
  }

  function onkeydown({ key }: KeyboardEvent) {
    if (key === "Enter" && isToken(view.search)) findHolder(view.search);
    else if (key === "Enter") view.selectNextMatch();
    else if (key === "Escape") view.search = "";
  }

  function onpaste(event: ClipboardEvent) {
    const text = event.clipboardData?.getData("text/plain") ?? "";
    if (!isToken(text)) return;
    event.preventDefault();
    findHolder(text);
  }

  function isToken(text: string): boolean {
    return (
      !connection.isAgentWrit &&
      looksLikeAToken(text) &&
      filterTree(broker.tree, view.filters, text).matches.size === 0
    );
  }

  /** Selects the token's card. A token with no card is explained under Inspect. */
  async function findHolder(token: string) {
    view.search = "";
    const found = await inspect(token).catch(() => undefined);
    const node = found?.kind === "app_secret" ? undefined : found?.credential;
    if (node && node.kind !== "admin_token" && node.kind !== "app_token") return fetchAndShowInChain(node.id);
    pasted.text = token;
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
    bind:value={view.search}
    {oninput}
    {onkeydown}
    {onpaste}
  >
  <span role="status">{view.search.trim() ? `${formatNumber(view.filtered.matches.size)} found` : ""}</span>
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
