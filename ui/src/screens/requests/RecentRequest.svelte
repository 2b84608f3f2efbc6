<!-- @component One request that has ended: its answer, and what became of its call. -->
<script lang="ts">
  import type { EndedRequestView, RequestEnd } from "../../api/types";
  import Badge, { type BadgeProps, badgeFor } from "../../components/Badge.svelte";
  import CallDetails from "../../components/calls/CallDetails.svelte";
  import { outcomeBadge } from "../../components/calls/outcome";
  import Untrusted from "../../components/Untrusted.svelte";
  import { broker } from "../../state/broker.svelte";
  import { now } from "../../text/clock";
  import { actorName } from "../../text/people";
  import { dayAndTime, duration, timeOrDay } from "../../text/time";
  import { whyEnded } from "./causes";

  const ENDS: Record<RequestEnd, BadgeProps> = {
    allowed_once: { tone: "good", text: "Allowed once" },
    allowed_for_a_time: { tone: "good", text: "Allowed for a time" },
    covered: { tone: "good", text: "Covered" },
    denied: { tone: "bad", text: "Denied" },
    lapsed: { tone: "plain", text: "Lapsed" },
  };

  const { request, open, ontoggle }: { request: EndedRequestView; open: boolean; ontoggle: () => void } =
    $props();
  const { listed, repeat_until, answered_by, for_seconds, cause } = $derived(request);
  const awaitsRepeat = $derived(repeat_until !== null && Date.parse(repeat_until) > now());
  const story = $derived(
    [
      `Asked ${dayAndTime(request.asked_at)}`,
      answered_by && `Answered by ${actorName(answered_by, broker.hasPeople)}`,
      for_seconds && `Allowed for ${duration(for_seconds)}`,
      cause && whyEnded(request.end, cause),
      awaitsRepeat && repeat_until && `The answer waits for a repeat until ${dayAndTime(repeat_until)}`,
      !listed && "Its call is not in the record",
    ].filter(Boolean),
  );
</script>

<button type="button" class={{ open }} aria-expanded={open} onclick={ontoggle}>
  <time class="muted figures" datetime={request.ended_at}>{timeOrDay(request.ended_at)}</time>
  <strong class="one-line"><Untrusted text={request.agent_name} /></strong>
  <code class="one-line">
    <Untrusted text={request.tool} />
    <span class="muted"><Untrusted text={listed?.preview ?? ""} /></span>
  </code>
  <span class="row"><Badge {...badgeFor(ENDS, request.end)} /></span>
  <span class="row push">
    {#if awaitsRepeat}
      <Badge tone="plain" text="Not repeated" />
    {:else if request.end === "lapsed"}
      <Badge tone="plain" text="Not sent" />
    {:else if listed}
      <Badge {...outcomeBadge(listed)} />
    {/if}
  </span>
</button>
{#if open}
  <p class="muted"><Untrusted text={story.join(" · ")} /></p>
  {#if listed}
    <CallDetails call={listed} />
  {/if}
{/if}

<style>
  button {
    display: grid;
    grid-template-columns: 58px 104px minmax(0, 1fr) 120px 92px;
    align-items: center;
    gap: 10px;
    width: 100%;
    padding: 8px 16px;
    outline-offset: -2px;
    text-align: left;
  }

  button:hover,
  .open {
    background: var(--sunken);
  }

  p {
    padding: 10px 16px 0;
  }

  p:last-child {
    padding-bottom: 10px;
  }
</style>
