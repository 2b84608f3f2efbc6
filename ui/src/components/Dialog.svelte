<!-- @component A modal form with a title, a scrolling body and a row of buttons. -->
<script lang="ts">
  import { type Snippet, tick } from "svelte";
  import { on } from "svelte/events";
  import type { Mutation } from "../state/mutation.svelte";
  import { anchorToPointer } from "./anchor";
  import ErrorText from "./ErrorText.svelte";
  import Icon from "./Icon.svelte";
  import Untrusted from "./Untrusted.svelte";

  /** Spare height, in which an error of two lines fits without scrolling. */
  const ROOM_FOR_ERROR = 40;

  interface Props {
    title: string;
    lead: string;
    /** Puts a tick before the title. */
    done?: boolean;
    wide?: boolean;
    /** Takes all the height there is. For content of unknown size that arrives after the dialog opens. */
    tall?: boolean;
    /** What submitting starts. The dialog stays open while it runs, and shows its error. */
    mutation?: Mutation;
    onsubmit: () => void;
    onclose: () => void;
    children: Snippet;
    /** The last one goes on the right and the rest on the left, so that no label's width moves a neighbour. */
    actions: Snippet;
  }

  const {
    title,
    lead,
    done = false,
    wide = false,
    tall = false,
    mutation,
    onsubmit,
    onclose,
    children,
    actions,
  }: Props = $props();
  const id = $props.id();
  let element: HTMLElement;
  let form: HTMLElement;

  // The invalid field may be scrolled out of sight.
  $effect(() => {
    if (!mutation?.error?.field) return;
    element.querySelector<HTMLElement>('[aria-invalid="true"]')?.focus();
    element.querySelector('[role="alert"]')?.scrollIntoView({ block: "nearest" });
  });

  /**
   * Fixes the height, so that a reply that arrives later cannot move the buttons: the body scrolls instead.
   * The height is set on opening, and again only when the person changes something in the body.
   */
  async function fitHeight() {
    await tick();
    if (tall || !form) return;
    form.style.height = "";
    form.style.height = `${form.offsetHeight + ROOM_FOR_ERROR}px`;
  }

  function refitOnInput(body: HTMLElement) {
    const removers = ["click", "input", "change"].map((type) =>
      on(body, type, ({ target }) => {
        // A text field reports `change` when it loses the focus, which can be halfway through a click.
        if (type === "change" && target instanceof Element && target.matches(".input:not(select)")) return;
        fitHeight();
      }),
    );
    return () => {
      for (const remove of removers) remove();
    };
  }

  function showModal(dialog: HTMLDialogElement) {
    const opener = document.activeElement;
    dialog.showModal();
    fitHeight();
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
  <form class:tall novalidate bind:this={form} onsubmit={submit}>
    <div class="stack body" {@attach refitOnInput} {@attach anchorToPointer}>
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
      <div class="row actions">{@render actions()}</div>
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

  .tall {
    height: 600px;
  }

  .body {
    flex: 1;
    grid-auto-rows: max-content;
    /* The scroll bar's track is the rest of the right margin, so nothing wraps anew when the bar appears. */
    padding: calc(20px + var(--slack-top, 0px)) 12px 4px 22px;
    overflow-y: scroll;
  }

  h2 {
    margin-bottom: 2px;
  }

  footer {
    padding: 12px 22px;
    border-top: 1px solid var(--line);
  }

  .actions > :global(:last-child) {
    margin-left: auto;
  }
</style>
