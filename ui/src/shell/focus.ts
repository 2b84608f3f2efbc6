// Keeps the keyboard focus from being lost when a control disappears.

/**
 * When the focused control goes away or is disabled, the focus moves to what held it.
 * The browser would drop it, and Tab would start again from the top of the page.
 */
export function keepFocusNearby(page: HTMLElement): void {
  let path: HTMLElement[] = [];
  page.addEventListener("focusin", (event) => {
    path = event.composedPath().filter((target) => target instanceof HTMLElement);
  });

  const canHoldFocus = (element: HTMLElement) => element.isConnected && !element.matches(":disabled");
  new MutationObserver(() => {
    const [focused] = path;
    if (!focused || canHoldFocus(focused)) return;
    const holder = path.find(canHoldFocus);
    path = [];
    const wasDropped = document.activeElement === page || document.activeElement === focused;
    if (wasDropped && holder && holder !== page) focusContainer(holder);
  }).observe(page, { subtree: true, childList: true, attributeFilter: ["disabled"] });
}

function focusContainer(holder: HTMLElement): void {
  if (!holder.hasAttribute("tabindex")) {
    holder.tabIndex = -1;
    holder.toggleAttribute("data-holds-focus", true);
    const release = () => {
      holder.removeAttribute("tabindex");
      holder.removeAttribute("data-holds-focus");
    };
    holder.addEventListener("blur", release, { once: true });
  }
  holder.focus({ preventScroll: true });
}
