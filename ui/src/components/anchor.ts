// Scroll anchoring on the control under the pointer.
//
// The broker can add or remove a row at any moment. If that row is above the control that a person is about
// to click, the control would move and the click would land on something else.

import { on } from "svelte/events";

const CONTROLS = "button, label, input, select, textarea, [role=treeitem]";

/**
 * An attachment for a scrolling element, which must add `--slack-top` to its top padding. When content above
 * the hovered control changes height, the element scrolls by as much. Where there is no room to scroll it
 * gains blank space (slack), which goes again when the pointer leaves or the person scrolls or types.
 */
export function anchorToPointer(scroller: HTMLElement): () => void {
  let anchor: { control: Element; top: number; scrollTop: number } | undefined;
  let slackTop = 0;
  let pointerAt = "";

  function setSlack(top: number, scrollHeight: number) {
    slackTop = top;
    scroller.style.setProperty("--slack-top", `${top}px`);
    scroller.style.setProperty("--min-scroll-height", `${scrollHeight}px`);
  }

  function hold(control: Element) {
    const { scrollTop } = scroller;
    // Without this, content that shrinks would pull the scroll position back with it.
    if (scrollTop > 0) setSlack(slackTop, scrollTop + scroller.clientHeight);
    anchor = { control, top: control.getBoundingClientRect().top, scrollTop };
  }

  function release() {
    anchor = undefined;
    setSlack(0, 0);
  }

  function compensate() {
    if (!anchor?.control.isConnected) return;
    const { control, top, scrollTop } = anchor;
    // Once something else has scrolled, the control is no longer under the pointer.
    if (scroller.scrollTop !== scrollTop) {
      anchor = undefined;
      return;
    }
    const shift = Math.round(control.getBoundingClientRect().top - top);
    if (shift === 0) return;
    const offset = scrollTop - slackTop + shift;
    setSlack(Math.max(0, -offset), offset > 0 ? offset + scroller.clientHeight : 0);
    scroller.scrollTop = Math.max(0, offset);
    anchor.scrollTop = scroller.scrollTop;
  }

  function onPointerMove({ target, screenX, screenY }: PointerEvent) {
    // WebKit also reports a move when the page shifts under a resting pointer.
    const at = `${screenX} ${screenY}`;
    if (at === pointerAt) return;
    pointerAt = at;
    const control = target instanceof Element ? target.closest(CONTROLS) : null;
    // A dialog can be inside the scroller in the DOM, and has a scroller of its own.
    if (control && control.closest("dialog") === scroller.closest("dialog")) hold(control);
    else anchor = undefined;
  }

  // What a click changes at once, such as expanding a row, is meant to move things.
  function onClick() {
    const control = anchor?.control;
    anchor = undefined;
    setTimeout(() => control?.matches(":hover") && hold(control));
  }

  scroller.toggleAttribute("data-anchored", true);
  const observer = new MutationObserver(compensate);
  observer.observe(scroller, { subtree: true, childList: true, characterData: true, attributes: true });
  const removers = [
    on(scroller, "pointermove", onPointerMove),
    on(scroller, "click", onClick, { capture: true }),
    on(scroller, "pointerleave", release),
    on(scroller, "wheel", release, { passive: true }),
    on(window, "keydown", release, { capture: true }),
  ];
  return () => {
    observer.disconnect();
    for (const remove of removers) remove();
  };
}
