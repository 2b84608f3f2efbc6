<!-- @component A button that discloses a small panel. Escape, or a click or the focus going elsewhere, shuts it. -->
<script lang="ts">
  import type { Snippet } from "svelte";

  interface Props {
    opens: "up" | "down";
    disabled?: boolean;
    label: Snippet;
    children: Snippet<[close: () => void]>;
  }

  const { opens, disabled = false, label, children }: Props = $props();
  let open = $state(false);
  let menu: HTMLElement;
  let button: HTMLElement;

  function close() {
    open = false;
    button.focus();
  }

  function closeIfOutside({ target }: Event) {
    if (target instanceof Node && !menu.contains(target)) open = false;
  }
</script>

<svelte:document
  onpointerdown={closeIfOutside}
  onfocusin={closeIfOutside}
  onkeydown={(event) => open && event.key === "Escape" && close()}
/>

<div class="menu" bind:this={menu}>
  <button type="button" {disabled} aria-expanded={open} bind:this={button} onclick={() => (open = !open)}>
    {@render label()}
  </button>
  {#if open && !disabled}
    <div class={["popup", opens]} {@attach (popup) => popup.scrollIntoView({ block: "nearest" })}>
      {@render children(close)}
    </div>
  {/if}
</div>

<style>
  .menu {
    position: relative;
  }

  button {
    display: block;
    width: 100%;
    border-radius: 7px;
    text-align: left;
  }

  .popup {
    position: absolute;
    z-index: 10;
    padding: 6px;
    border: 1px solid var(--line);
    border-radius: 10px;
    background: var(--surface);
    box-shadow: var(--shadow-high);
    color: var(--text);
  }

  .up {
    bottom: calc(100% + 6px);
    left: 0;
  }

  .down {
    top: calc(100% + 12px);
    right: -8px;
  }
</style>
