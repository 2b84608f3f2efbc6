<!-- @component A path, typed or picked in the system's file chooser. -->
<script lang="ts">
  import { browseForBackup } from "../../api/settings";
  import { Attempt } from "../../state/attempt.svelte";
  import TextField from "../TextField.svelte";

  interface Props {
    label: string;
    isNew?: boolean;
    fault: string | undefined;
    value: string;
  }

  let { label, isNew = false, fault, value = $bindable() }: Props = $props();
  const browsing = new Attempt();

  const browse = () =>
    browsing.run(async () => (value = (await browseForBackup(isNew ? value : null)) ?? value));
</script>

<div>
  <TextField {label} mono fault={fault ?? browsing.fault()} bind:value />
  <button type="button" class="link" onclick={browse}>Browse</button>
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
