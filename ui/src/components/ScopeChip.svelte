<!-- @component One scope, styled to show whether it is held, narrowed, dropped or refused. -->
<script lang="ts">
  import { visible } from "../text/visible";

  interface Props {
    name: string;
    variant?: "held" | "narrowed" | "dropped" | "refused";
    /** Wrap a long scope, where there is room, and do not shorten it. */
    whole?: boolean;
  }

  const { name, variant = "held", whole = false }: Props = $props();
  const text = $derived(visible(name));
  const cut = $derived(text.lastIndexOf(":") + 1);
  // Anyone can invent an action, so every action but these two is assumed to change things.
  const changes = $derived(!/^(read|list):/.test(name));
</script>

<code
  class={["scope", variant, { changes, whole }]}
  title={variant === "held" ? text : `${text} (${variant})`}
  ><span class="head">{text.slice(0, cut)}</span><span class="identifier">{text.slice(cut)}</span></code
>

<style>
  .scope {
    display: inline-flex;
    max-width: 100%;
    padding: 0 5px;
    overflow: hidden;
    border-radius: 4px;
    background: var(--sunken);
    font-size: 11px;
    line-height: 19px;
    white-space: nowrap;
  }

  span {
    overflow: hidden;
    text-overflow: ellipsis;
    /* A scope's parts always read left to right, whatever script they are in. */
    unicode-bidi: isolate;
  }

  .head {
    min-width: 5ch;
  }

  .identifier {
    flex: none;
    max-width: calc(100% - 5ch);
  }

  .whole {
    display: inline-block;
    white-space: normal;
    word-break: break-all;
  }

  .whole .identifier {
    display: inline-block;
    max-width: 100%;
    /* With any other overflow, an inline block loses its text's baseline. */
    overflow: visible;
  }

  .changes {
    background: var(--amber-wash);
    color: var(--amber);
  }

  .narrowed .identifier {
    color: var(--accent);
    font-weight: 750;
  }

  .dropped,
  .dropped .identifier {
    background: none;
    color: var(--muted);
    text-decoration: line-through;
  }

  .refused {
    background: var(--surface);
    color: var(--red);
  }
</style>
