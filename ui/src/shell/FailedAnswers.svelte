<!-- @component Tells a person, on whichever screen they are, that an answer to a request failed. -->
<script lang="ts">
  import Toast from "../components/Toast.svelte";
  import Untrusted from "../components/Untrusted.svelte";
  import { failedAnswers } from "../state/answers.svelte";
  import { capitalize } from "../text/words";
</script>

{#if failedAnswers.length > 0}
  <Toast tone="red" ondismiss={() => failedAnswers.splice(0)}>
    {#each failedAnswers as failed (failed)}
      <p class="one-line">
        <strong class="bad">Your answer failed</strong> for <Untrusted text={failed.agent} />, which asked to
        call
        <code><Untrusted text={failed.tool} /></code>
      </p>
      <p><Untrusted text={capitalize(failed.message)} /></p>
    {/each}
  </Toast>
{/if}
