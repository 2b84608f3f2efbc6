// The page's entry point.

import { mount } from "svelte";
import Root from "./Root.svelte";
import { keepFocusNearby } from "./shell/focus";
import "./theme.css";
import "./controls.css";

mount(Root, { target: document.body });
keepFocusNearby(document.body);
