// The page's entry point.

import { mount } from "svelte";
import Root from "./Root.svelte";
import { keepFocusNearby } from "./shell/focus";
import "./theme.css";
import "./controls.css";

// Text that is first laid out in a fallback font moves when the real one arrives.
await Promise.allSettled([...document.fonts].map((font) => font.load()));
mount(Root, { target: document.body });
keepFocusNearby(document.body);
