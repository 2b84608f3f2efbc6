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
    /** What submitting starts. Nothing closes the dialog while it runs, and its error shows until the next input. */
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
  let element: HTMLDialogElement;
  let form: HTMLElement;
  let body: HTMLElement;
  let hasFieldForError = $state(true);
  let focusedBeforeWork: Element | null = null;
  const busy = $derived(mutation?.busy ?? false);

  $effect(() => {
    const field = mutation?.error?.field;
    const alert = body.querySelector('[role="alert"]');
    hasFieldForError = !field || !!alert;
    if (!field) return;
    // The invalid field may be scrolled out of sight.
    body.querySelector<HTMLElement>('[aria-invalid="true"]')?.focus();
    alert?.scrollIntoView({ block: "nearest" });
  });

  // A button loses the focus while it is disabled.
  $effect(() => {
    if (busy || mutation?.error?.field || !(focusedBeforeWork instanceof HTMLElement)) return;
    if (!body.contains(document.activeElement)) focusedBeforeWork.focus();
    focusedBeforeWork = null;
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

  function refitOnInput(scroller: HTMLElement) {
    const removers = ["click", "input", "change"].map((type) =>
      on(scroller, type, ({ target }) => {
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
    if (busy) return;
    focusedBeforeWork = document.activeElement;
    onsubmit();
  }

  /** A key that is held down would also answer the dialog that follows this one. */
  function guardKeys(event: KeyboardEvent) {
    const submits = event.key === "Enter" && !(event.target instanceof HTMLTextAreaElement);
    if ((event.key === "Escape" && (busy || event.repeat)) || (submits && event.repeat))
      event.preventDefault();
  }

  /** Browsers let a second Escape close a dialog that refused the first, so it is opened again. */
  function closeUnlessBusy() {
    if (busy) element.showModal();
    else onclose();
  }
</script>

<svelte:window onkeydowncapture={guardKeys} />

<dialog
  class:wide
  bind:this={element}
  aria-labelledby={id}
  oncancel={(event) => busy && event.preventDefault()}
  onclose={closeUnlessBusy}
  {@attach showModal}
>
  <form class:tall novalidate bind:this={form} onsubmit={submit} oninput={() => mutation?.clearError()}>
    <div class="stack body" bind:this={body} {@attach refitOnInput} {@attach anchorToPointer}>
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
      <ErrorText message={hasFieldForError ? mutation?.messageFor() : mutation?.error?.message} />
      <fieldset class="row actions" disabled={busy}>{@render actions()}</fieldset>
      {#if busy}
        <span class="working" role="status">Working…</span>
      {/if}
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
    /* With a basis of 0, WebKit can measure the height that the body had before it grew. */
    flex: auto;
    grid-auto-rows: max-content;
    /* The scroll bar's track is the rest of the right margin, so nothing wraps anew when the bar appears. */
    padding: calc(20px + var(--slack-top, 0px)) 12px 4px 22px;
    overflow-y: scroll;
  }

  h2 {
    margin-bottom: 2px;
  }

  footer {
    position: relative;
    padding: 12px 22px;
    border-top: 1px solid var(--line);
  }

  .actions {
    min-width: 0;
    margin: 0;
    padding: 0;
    border: 0;
  }

  /* On the footer's border, so that it moves nothing. A quick reply shows no flash of it. */
  .working {
    position: absolute;
    top: -11px;
    left: 50%;
    padding: 0 10px;
    border: 1px solid var(--accent);
    border-radius: 11px;
    background: var(--surface);
    color: var(--accent);
    font-size: 12px;
    font-weight: 600;
    line-height: 20px;
    translate: -50%;
    animation: wait 0.2s step-end;
  }

  @keyframes wait {
    from {
      opacity: 0;
    }
  }

  .actions > :global(:last-child) {
    margin-left: auto;
  }
</style>
