<!-- @component A field for typing tools' names, with a list of the real ones at its end. -->
<script lang="ts">
  import type { GateTool } from "../../api/types";
  import { visible } from "../../text/visible";
  import Icon from "../Icon.svelte";
  import TextField from "../TextField.svelte";

  interface Props {
    label: string;
    placeholder: string;
    value: string;
    tools: GateTool[];
    onpick: (tool: GateTool) => void;
  }

  let { label, placeholder, value = $bindable(), tools, onpick }: Props = $props();

  function pick({ currentTarget: list }: { currentTarget: HTMLSelectElement }) {
    const tool = tools[list.selectedIndex - 1];
    list.selectedIndex = 0;
    if (tool) onpick(tool);
  }
</script>

<div class="field">
  <TextField {label} {placeholder} mono style="padding-right: 32px" bind:value />
  {#if tools.length > 0}
    <div class="row muted picker">
      <Icon name="down" />
      <select aria-label="Pick a tool" onchange={pick}>
        <option>Pick a tool</option>
        {#each tools as tool, index (index)}
          <option>{visible(tool.name)}</option>
        {/each}
      </select>
    </div>
  {/if}
</div>

<style>
  .field {
    position: relative;
  }

  .picker {
    position: absolute;
    right: 0;
    bottom: 0;
    justify-content: center;
    width: 32px;
    height: 32px;
    overflow: hidden;
    border-radius: 7px;
  }

  .picker:has(:focus-visible) {
    outline: 2px solid var(--accent);
    outline-offset: -1px;
  }

  /* It takes the clicks, and only the icon under it shows. */
  select {
    position: absolute;
    inset: 0;
    width: 100%;
    border: 0;
    background: none;
    color: transparent;
    appearance: none;
    cursor: pointer;
  }

  option {
    color: var(--text);
  }
</style>
