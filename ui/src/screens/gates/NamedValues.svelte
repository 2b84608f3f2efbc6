<!-- @component A gate's variables or headers. What looks like a key is hidden, and bound for the vault. -->
<script lang="ts">
  import ErrorText from "../../components/ErrorText.svelte";
  import Icon from "../../components/Icon.svelte";
  import { type NamedValue, secretsIn } from "./draft";

  interface Props {
    label: string;
    noun: string;
    example: string;
    entries: NamedValue[];
    /** The names whose values look like keys. Undefined until Rust has said. */
    keys: string[] | undefined;
    error: string | undefined;
  }

  let { label, noun, example, entries = $bindable(), keys, error }: Props = $props();
  const TYPED = {
    class: "input mono",
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: false,
  } as const;
  const isKey = ({ name, secret }: NamedValue) => secret ?? keys?.includes(name.trim()) ?? true;

  function remove(index: number, button: HTMLElement) {
    // It counts as input, so that the dialog drops an error that was about this row.
    button.dispatchEvent(new Event("input", { bubbles: true }));
    entries.splice(index, 1);
  }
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
        type={!refers && isKey(entry) ? "password" : "text"}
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
        onclick={({ currentTarget }) => remove(index, currentTarget)}
      >
        <Icon name="close" />
      </button>
    </div>
  {/each}
  <ErrorText message={error} />
  <p class="hint">
    A secret goes into the vault and is never shown again. For a stored one, write
    <code>{"{{secret:NAME}}"}</code>. To replace it, type the new key over that.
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
