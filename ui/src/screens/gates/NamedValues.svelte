<!-- @component A gate's variables or headers. What looks like a key is hidden, and bound for the vault. -->
<script lang="ts">
  import ErrorText from "../../components/ErrorText.svelte";
  import Icon from "../../components/Icon.svelte";
  import { isKey, type NamedValue, secretsIn } from "./draft";

  interface Props {
    label: string;
    noun: string;
    example: string;
    entries: NamedValue[];
    error: string | undefined;
  }

  let { label, noun, example, entries = $bindable(), error }: Props = $props();
  const TYPED = {
    class: "input mono",
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: false,
  } as const;
</script>

<div class="stack tight">
  <div class="row">
    <span class="caption">{label}</span>
    <button type="button" class="link push" onclick={() => entries.push({ name: "", value: "" })}>
      Add a {noun}
    </button>
  </div>
  {#each entries as entry, index (entry)}
    {@const which = `${noun} ${index + 1}`}
    {@const refers = secretsIn(entry.value).length > 0}
    <div class="entry">
      <input
        {...TYPED}
        aria-label="Name of {which}"
        placeholder={example}
        bind:value={entry.name}
        {@attach (input) => void (input.value || input.focus())}
      >
      <input
        {...TYPED}
        type={isKey(entry) ? "password" : "text"}
        aria-label="Value of {which}"
        placeholder="value"
        bind:value={entry.value}
      >
      <label class="row">
        <input
          type="checkbox"
          disabled={refers}
          bind:checked={() => refers || isKey(entry), (secret) => (entry.secret = secret)}
        >
        Secret
      </label>
      <button
        type="button"
        class="row muted"
        aria-label="Remove {which}"
        onclick={() => entries.splice(index, 1)}
      >
        <Icon name="close" />
      </button>
    </div>
  {/each}
  <ErrorText message={error} />
  <p class="hint">
    A secret goes into the vault and is never shown again. For a stored one, write
    <code>{"{{secret:NAME}}"}</code>.
  </p>
</div>

<style>
  .entry {
    display: grid;
    grid-template-columns: 2fr 3fr auto auto;
    align-items: center;
    gap: 8px;
  }

  label {
    gap: 5px;
  }

  .link {
    font-size: 12px;
    line-height: 16px;
  }
</style>
