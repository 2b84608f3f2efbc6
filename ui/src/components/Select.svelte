<!-- @component A labelled drop-down list. -->
<script lang="ts" generics="T">
  import Icon from "./Icon.svelte";

  interface Props {
    label: string;
    options: readonly { value: T; label: string }[];
    value: T;
  }

  let { label, options, value = $bindable() }: Props = $props();
  const id = $props.id();
</script>

<div class="stack tight">
  <label class="caption" for={id}>{label}</label>
  <div class="row">
    <select {id} class="input" bind:value>
      {#each options as option (option.value)}
        <option value={option.value}>{option.label}</option>
      {/each}
    </select>
    <span class="row muted"><Icon name="down" /></span>
  </div>
</div>

<style>
  select {
    padding-right: 32px;
    cursor: pointer;
  }

  span {
    margin-left: -34px;
    pointer-events: none;
  }
</style>
