<!-- @component Which recorded calls some rules would have refused. Put it last, since its answer arrives late. -->
<script lang="ts">
  import { ruleTrial, sayRules } from "../../api/commands";
  import type { RuleTrial } from "../../api/types";
  import { broker } from "../../state/broker.svelte";
  import { callerOf } from "../../state/calls/wording";
  import { createQuery } from "../../state/query.svelte";
  import { summarizeTrial, wordTried } from "../../state/rules/trial";
  import { timeOrDay } from "../../text/time";
  import { visible } from "../../text/visible";
  import { formatNumber } from "../../text/words";
  import ErrorText from "../ErrorText.svelte";
  import Untrusted from "../Untrusted.svelte";

  const { trial, label = "On the record" }: { trial: RuleTrial; label?: string } = $props();
  let pages = $state(1);
  const isAsked = $derived(
    trial.rules.length > 0 && broker.may.administer && broker.understands("RuleTrial.rules"),
  );
  const query = createQuery(() => (isAsked ? { trial, pages } : undefined), ask);
  const report = $derived(query.value === undefined ? query.latest : query.value);
  const unlisted = $derived(report ? report.refused + report.uncertain - report.calls.length : 0);

  /** Null while a rule is bad. Its own form says why. */
  async function ask({ trial, pages }: { trial: RuleTrial; pages: number }) {
    return (await sayRules(trial.rules).catch(() => null)) && ruleTrial(trial, pages);
  }
</script>

{#if isAsked}
  <section class="note stack tight" aria-label={label}>
    <div class="row">
      <h3 class="caption">{label}</h3>
      {#if query.value?.has_older}
        <button type="button" class="link push" onclick={() => (pages *= 10)}>Try older calls too</button>
      {/if}
    </div>
    <p role="status">
      {#if query.value}
        <strong>{summarizeTrial(query.value)}</strong>
      {:else if query.value === null}
        <span class="muted">Nothing is tried until every rule is good.</span>
      {:else if !query.error}
        <span class="muted">Trying it on recorded calls…</span>
      {/if}
    </p>
    <ErrorText message={query.error} />
    {#if report && !query.error}
      <ul class="stack tight" class:outdated={!query.value}>
        {#each report.calls as tried (tried.call.id)}
          {@const { at, tool, preview } = tried.call}
          <li>
            <p class="one-line" title={visible(preview)}>
              <time class="muted figures" datetime={at}>{timeOrDay(at)}</time>
              <Untrusted text={callerOf(tried.call)} />
              <code
                ><Untrusted text={tool} /> <span class="muted"><Untrusted text={preview} /></span></code
              >
            </p>
            <p class={tried.doubt ? "caution" : "bad"}><Untrusted text={wordTried(tried)} /></p>
          </li>
        {/each}
        {#if unlisted > 0}
          <li class="muted">and {formatNumber(unlisted)} more</li>
        {/if}
      </ul>
    {/if}
  </section>
{/if}

<style>
  ul {
    font-size: 12px;
  }

  ul:empty {
    display: none;
  }

  code {
    font-size: 11px;
  }

  .outdated {
    opacity: 0.5;
  }
</style>
