<!-- @component A filter that is typed in. It takes effect at a pause in the typing, since each change can search the whole trail. -->
<script lang="ts">
  import { onDestroy } from "svelte";
  import TextField from "../../components/TextField.svelte";

  const TYPING_PAUSE = 300;
  let {
    label,
    placeholder,
    value = $bindable(),
  }: { label: string; placeholder: string; value: string } = $props();
  let typed = $derived(value);
  let timer: ReturnType<typeof setTimeout> | undefined;

  function type(text: string) {
    typed = text;
    clearTimeout(timer);
    timer = setTimeout(() => (value = text), TYPING_PAUSE);
  }

  onDestroy(() => clearTimeout(timer));
</script>

<TextField {label} {placeholder} bind:value={() => typed, type} />
