import { mount } from "svelte";
import App from "./App.svelte";
import { keepFocusNearby } from "./shell/focus";
import "./theme.css";
import "./controls.css";

mount(App, { target: document.body });
keepFocusNearby(document.body);
