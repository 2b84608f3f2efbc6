<!-- @component Warns of a new passphrase that is very short or has a stray space. It keeps its room while empty. -->
<script lang="ts">
  import { passphraseWarning } from "../api/commands";
  import { createQuery } from "../state/query.svelte";
  import ErrorText from "./ErrorText.svelte";

  const { passphrase }: { passphrase: string } = $props();
  const warning = createQuery(() => passphrase || undefined, passphraseWarning);
</script>

<div><ErrorText warning message={(passphrase && warning.latest) || undefined} /></div>

<style>
  div {
    min-height: 34px;
  }
</style>
