<!-- @component Radio buttons that look like a row of pills. -->
<script lang="ts" generics="T">
  import Icon from "./Icon.svelte";

  interface Props {
    label: string;
    options: readonly { value: T; label: string; ticked?: boolean }[];
    value: T;
    captioned?: boolean;
  }

  let { label, options, value = $bindable(), captioned = true }: Props = $props();
  const name = $props.id();
</script>

<div class="stack tight" role="radiogroup" aria-label={label}>
  {#if captioned}
    <span class="caption">{label}</span>
  {/if}
  <div class="options">
    {#each options as option, index (index)}
      <label class={["pill", { on: option.value === value }]}>
        <input type="radio" {name} value={option.value} bind:group={value}>
        {#if option.ticked}
          <Icon name="check" />
        {/if}
        {option.label}
      </label>
    {/each}
  </div>
</div>

<style>
  .options {
    display: flex;
    flex-wrap: wrap;
    gap: 5px;
  }

  input {
    position: absolute;
    inset: -1px;
    width: auto;
    height: auto;
    border-radius: 7px;
    appearance: none;
    background: none;
    pointer-events: none;
  }
</style>
