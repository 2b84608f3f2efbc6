<!-- @component A path, typed or picked in the system's file chooser. -->
<script lang="ts">
  import { browseForBackup } from "../../api/commands";
  import { Mutation } from "../../state/mutation.svelte";
  import TextField from "../TextField.svelte";

  interface Props {
    label: string;
    isNew?: boolean;
    /** Opens the chooser, for a file that is not a backup. */
    choose?: () => Promise<string | null>;
    error: string | undefined;
    value: string;
  }

  let { label, isNew = false, choose, error, value = $bindable() }: Props = $props();
  const browsing = new Mutation();

  async function browse(button: HTMLElement) {
    value = (await (choose?.() ?? browseForBackup(isNew ? value : null))) ?? value;
    // As if it had been typed, so that the dialog drops its error about the path before.
    button.dispatchEvent(new Event("input", { bubbles: true }));
  }
</script>

<div>
  <TextField {label} mono error={error ?? browsing.messageFor()} bind:value />
  <button
    type="button"
    class="link"
    onclick={({ currentTarget }) => browsing.run(() => browse(currentTarget))}
  >
    Browse
  </button>
</div>

<style>
  div {
    position: relative;
  }

  button {
    position: absolute;
    top: -1px;
    right: 0;
    font-size: 12px;
  }
</style>
