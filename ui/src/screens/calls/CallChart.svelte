<!-- @component Reads, edits and refusals over time. Dragging across it, or the keyboard, narrows the screen to a range. -->
<script lang="ts">
  import { callSummary } from "../../api/commands";
  import type { CallSummary } from "../../api/types";
  import ErrorText from "../../components/ErrorText.svelte";
  import { callRecord } from "../../state/calls/record.svelte";
  import { callsView } from "../../state/calls/view.svelte";
  import { CALLS_COUNTED, summarize, summarizeTotal } from "../../state/calls/wording";
  import { createQuery } from "../../state/query.svelte";
  import { dayAndTime, timeRange } from "../../text/time";
  import { afterKey, bounds, countsOf, rangeOf, type Selection } from "./periods";

  const PERIODS = 60;
  const SORTS = ["reads", "edits", "refused", "unsent"] as const;

  let countsAll = $state(false);
  const counted = createQuery(
    () => ({ ...callsView.filter, limit: PERIODS, newest: countsAll ? undefined : CALLS_COUNTED }),
    callSummary,
    () => callRecord.paced.value,
  );
  /** It keeps the summary that it began on, so that new calls do not shift the bars under it. */
  let selecting = $state.raw<Selection & { summary: CallSummary }>();
  const summary = $derived(selecting?.summary ?? counted.value);
  const highest = $derived(
    Math.max(0, ...(summary?.periods ?? []).map((p) => p.reads + p.edits + p.refused + p.unsent)),
  );
  const periods = $derived(summary && highest > 0 ? summary.periods : []);
  const [first, last] = $derived(selecting ? bounds(selecting) : [-1, -1]);
  const caption = $derived.by(() => {
    if (!summary) return "";
    if (!selecting) return `${callsView.search && "Without the search: "}${summarizeTotal(summary)}`;
    const { since, until } = rangeOf(summary, selecting);
    return `${timeRange(since, until)}: ${summarize(countsOf(summary, selecting))}`;
  });

  type ChartPointerEvent = PointerEvent & { currentTarget: HTMLElement };

  function periodAt({ clientX, currentTarget }: ChartPointerEvent): number {
    const { left, width } = currentTarget.getBoundingClientRect();
    return Math.max(0, Math.min(periods.length - 1, Math.floor(((clientX - left) / width) * periods.length)));
  }

  let isDragging = false;

  function onpointerdown(event: ChartPointerEvent) {
    if (event.button !== 0 || !summary || periods.length === 0) return;
    event.currentTarget.setPointerCapture(event.pointerId);
    isDragging = true;
    selecting = { summary, anchor: periodAt(event), focus: periodAt(event) };
  }

  function onpointermove(event: ChartPointerEvent) {
    if (isDragging && selecting) selecting = { ...selecting, focus: periodAt(event) };
  }

  function cancel() {
    isDragging = false;
    selecting = undefined;
  }

  function narrow() {
    if (selecting) callsView.range = rangeOf(selecting.summary, selecting);
    cancel();
  }

  function onkeydown(event: KeyboardEvent) {
    if (!summary || periods.length === 0) return;
    const moved = afterKey(event, selecting, periods.length);
    if (moved) selecting = { ...moved, summary };
    else if (event.key === "Enter") narrow();
    else if (event.key === "Escape") cancel();
    else return;
    event.preventDefault();
  }
</script>

<section class="panel" aria-label="Calls over time">
  <div class="row head">
    <strong class="one-line figures">{caption}</strong>
    {#if summary?.is_partial && !selecting}
      <button type="button" class="link" onclick={() => (countsAll = true)}>Count all</button>
    {/if}
    <ErrorText message={counted.error} />
    <span class="row push hint" aria-hidden="true">
      {#each SORTS as sort (sort)}
        <span class={["swatch", sort]}></span>{sort === "unsent" ? "not sent" : sort}
      {/each}
    </span>
  </div>
  <div
    class="bars"
    role="slider"
    tabindex="0"
    aria-label="Time range. Arrows move, Shift extends, Enter narrows"
    aria-valuemin={0}
    aria-valuemax={PERIODS - 1}
    aria-valuenow={selecting?.focus ?? 0}
    aria-valuetext={caption}
    {onpointerdown}
    {onpointermove}
    onpointerup={() => isDragging && narrow()}
    onpointercancel={cancel}
    onblur={cancel}
    {onkeydown}
  >
    {#each periods as period, index (index)}
      <div class={["period", { selected: first <= index && index <= last }]}>
        {#each SORTS as sort (sort)}
          {#if period[sort] > 0}
            <div class={sort} style:height="{(100 * period[sort]) / highest}%"></div>
          {/if}
        {/each}
      </div>
    {/each}
  </div>
  <div class="row hint figures axis">
    {#if summary && periods.length > 0}
      <span>{dayAndTime(summary.since)}</span>
      <span>Drag to narrow, or use ← → Shift and Enter</span>
      <span>{dayAndTime(summary.until)}</span>
    {/if}
  </div>
</section>

<style>
  section {
    padding: 8px 16px 6px;
  }

  .head {
    height: 22px;
  }

  .link {
    flex: none;
  }

  .push {
    flex: none;
    gap: 4px;
  }

  .swatch {
    width: 8px;
    height: 8px;
    margin-left: 8px;
    border-radius: 2px;
  }

  .bars {
    display: flex;
    height: clamp(40px, 8vh, 72px);
    margin: 4px 0 3px;
    border-bottom: 1px solid var(--line-strong);
    cursor: col-resize;
    touch-action: none;
    -webkit-user-select: none;
    user-select: none;
  }

  .period {
    display: flex;
    flex: 1;
    flex-direction: column-reverse;
    padding: 0 1px;
  }

  /* One edit among a thousand reads must still show. */
  .period div {
    min-height: 3px;
  }

  .selected {
    background: var(--accent-wash);
    box-shadow: 0 2px 0 var(--accent);
  }

  .reads {
    background: var(--line-strong);
  }

  .edits {
    background: var(--amber-fill);
  }

  .refused {
    background: var(--red-fill);
  }

  .unsent {
    box-shadow: inset 0 0 0 1px var(--amber-fill);
  }

  .axis {
    justify-content: space-between;
    height: 22px;
  }
</style>
