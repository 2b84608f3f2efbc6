<!-- @component Asks before something is removed. The focus starts on Cancel. -->
<script lang="ts">
  import type { Snippet } from "svelte";
  import { Mutation } from "../state/mutation.svelte";
  import Dialog from "./Dialog.svelte";

  interface Props {
    title: string;
    lead: string;
    verb: string;
    work: () => Promise<unknown>;
    onclose: () => void;
    children?: Snippet;
  }

  const { title, lead, verb, work, onclose, children }: Props = $props();
  const mutation = new Mutation();
</script>

<Dialog {title} {lead} {mutation} onsubmit={() => mutation.run(() => work().then(onclose))} {onclose}>
  {@render children?.()}
  {#snippet actions()}
    <button type="button" class="button" data-first onclick={onclose}>Cancel</button>
    <button type="submit" class="button danger">{verb}</button>
  {/snippet}
</Dialog>
