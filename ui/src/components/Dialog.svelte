<!-- @component A modal form with a title, a scrolling body and a row of buttons. -->
<script lang="ts">
  import type { Snippet } from "svelte";
  import type { Mutation } from "../state/mutation.svelte";
  import ErrorText from "./ErrorText.svelte";
  import Icon from "./Icon.svelte";
  import Untrusted from "./Untrusted.svelte";

  interface Props {
    title: string;
    lead: string;
    /** Puts a tick before the title. */
    done?: boolean;
    wide?: boolean;
    /** What submitting starts. The dialog stays open while it runs, and shows its error. */
    mutation?: Mutation;
    onsubmit: () => void;
    onclose: () => void;
    children: Snippet;
    actions: Snippet;
  }

  const {
    title,
    lead,
    done = false,
    wide = false,
    mutation,
    onsubmit,
    onclose,
    children,
    actions,
  }: Props = $props();
  const id = $props.id();
  let element: HTMLElement;

  // The invalid field may be scrolled out of sight.
  $effect(() => {
    if (!mutation?.error?.field) return;
    element.querySelector<HTMLElement>('[aria-invalid="true"]')?.focus();
    element.querySelector('[role="alert"]')?.scrollIntoView({ block: "nearest" });
  });

  function showModal(dialog: HTMLDialogElement) {
    const opener = document.activeElement;
    dialog.showModal();
    // WebKit starts on a group's first radio button, not its checked one.
    const group = document.activeElement?.closest('[role="radiogroup"]');
    (
      dialog.querySelector<HTMLElement>("[data-first]") ?? group?.querySelector<HTMLElement>(":checked")
    )?.focus();
    return () => opener instanceof HTMLElement && opener.focus();
  }

  function submit(event: SubmitEvent) {
    event.preventDefault();
    onsubmit();
  }
</script>

<dialog
  class:wide
  bind:this={element}
  aria-labelledby={id}
  oncancel={(event) => mutation?.busy && event.preventDefault()}
  {onclose}
  {@attach showModal}
>
  <form novalidate onsubmit={submit}>
    <div class="stack body">
      <header>
        <h2 {id} class="row">
          {#if done}
            <span class="row good"><Icon name="check" /></span>
          {/if}
          <span class="one-line"><Untrusted text={title} /></span>
        </h2>
        <p class="muted">{lead}</p>
      </header>
      {@render children()}
    </div>
    <footer class="stack tight">
      <ErrorText message={mutation?.messageFor()} />
      <div class="row">{@render actions()}</div>
    </footer>
  </form>
</dialog>

<style>
  dialog {
    /* Positioned by its top, so that its fields stay put when it grows. */
    --top: max(16px, 50vh - 300px);

    width: 480px;
    max-height: none;
    margin: var(--top) auto auto;
    padding: 0;
    border: 1px solid var(--line);
    border-radius: 14px;
    background: var(--surface);
    box-shadow: var(--shadow-high);
    color: inherit;
  }

  .wide {
    width: 660px;
  }

  dialog::backdrop {
    background: rgb(10 11 14 / 45%);
  }

  form {
    display: flex;
    flex-direction: column;
    max-height: calc(100vh - var(--top) - 18px);
  }

  .body {
    grid-auto-rows: max-content;
    /* The scroll bar's track is the rest of the right margin, so nothing wraps anew when the bar appears. */
    padding: 20px 12px 16px 22px;
    overflow-y: scroll;
  }

  h2 {
    margin-bottom: 2px;
  }

  footer {
    padding: 12px 22px;
    border-top: 1px solid var(--line);
  }
</style>
