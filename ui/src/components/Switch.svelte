<!-- @component An on-off switch with its words. Amber means that edits are possible. -->
<script lang="ts">
  interface Props {
    /** Its name, which stays the same as it turns. */
    label: string;
    text: string;
    /** Of the text, in pixels. It is fixed, or the switch would move as it turns. */
    width: number;
    on: boolean;
    /** It is on, but another switch stops edits. */
    isIdle?: boolean;
    title?: string | undefined;
    disabled?: boolean;
    onclick: () => void;
  }

  const { label, text, width, on, isIdle = false, title, disabled = false, onclick }: Props = $props();
</script>

<button
  type="button"
  class={["row", { on, isIdle }]}
  role="switch"
  aria-checked={on}
  aria-label={label}
  {title}
  {disabled}
  {onclick}
>
  <span class="track"></span>
  <strong style:width="{width}px">{text}</strong>
</button>

<style>
  button {
    flex: none;
    border-radius: 12px;
    white-space: nowrap;
  }

  button:disabled {
    opacity: 1;
  }

  .track {
    width: 32px;
    height: 18px;
    padding: 2px;
    border-radius: 9px;
    background: var(--muted);
  }

  button:disabled .track {
    opacity: 0.4;
  }

  .track::before {
    display: block;
    width: 14px;
    height: 14px;
    border-radius: 50%;
    background: var(--surface);
    content: "";
  }

  strong {
    text-align: left;
  }

  .on:not(.isIdle) {
    color: var(--amber);
  }

  .on:not(.isIdle) .track {
    background: var(--amber);
  }

  .on .track::before {
    translate: 14px;
  }

  @media (prefers-reduced-motion: no-preference) {
    .track::before {
      transition: translate 0.12s;
    }
  }
</style>
