<!-- @component A gate's variables or headers. What looks like a key is hidden, and bound for the vault. -->
<script lang="ts">
  import Fault from "../../components/Fault.svelte";
  import Icon from "../../components/Icon.svelte";
  import { isKey, type Setting, secretsIn } from "./draft";

  interface Props {
    label: string;
    noun: string;
    example: string;
    settings: Setting[];
    fault: string | undefined;
  }

  let { label, noun, example, settings = $bindable(), fault }: Props = $props();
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
    <button type="button" class="link push" onclick={() => settings.push({ name: "", value: "" })}>
      Add a {noun}
    </button>
  </div>
  {#each settings as setting, index (setting)}
    {@const which = `${noun} ${index + 1}`}
    {@const refers = secretsIn(setting.value).length > 0}
    <div class="setting">
      <input
        {...TYPED}
        aria-label="Name of {which}"
        placeholder={example}
        bind:value={setting.name}
        {@attach (input) => void (input.value || input.focus())}
      >
      <input
        {...TYPED}
        type={isKey(setting) ? "password" : "text"}
        aria-label="Value of {which}"
        placeholder="value"
        bind:value={setting.value}
      >
      <label class="row">
        <input
          type="checkbox"
          disabled={refers}
          bind:checked={() => refers || isKey(setting), (secret) => (setting.secret = secret)}
        >
        Secret
      </label>
      <button
        type="button"
        class="row muted"
        aria-label="Remove {which}"
        onclick={() => settings.splice(index, 1)}
      >
        <Icon name="close" />
      </button>
    </div>
  {/each}
  <Fault message={fault} />
  <p class="hint">
    A secret goes into the vault and is never shown again. For a stored one, write
    <code>{"{{secret:NAME}}"}</code>.
  </p>
</div>

<style>
  .setting {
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
