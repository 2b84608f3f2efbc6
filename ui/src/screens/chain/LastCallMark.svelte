<!-- @component When a card's last call was, and which gate it went to. It has no timer, so an idle window stays idle. -->
<script lang="ts">
  import type { LastCall } from "../../api/types";
  import Untrusted from "../../components/Untrusted.svelte";
  import { describeLastCall } from "../../state/calls/wording";

  const { call }: { call: LastCall } = $props();
  const wentWrong = $derived(call.outcome === "refused" || call.outcome === "failed");
</script>

<span
  class={["one-line figures", wentWrong ? "bad" : call.mutating ? "caution" : "muted"]}
  title="Its last call"
>
  <Untrusted text={describeLastCall(call)} />
</span>

<style>
  span {
    display: block;
    padding: 0 6px;
    border: 1px solid var(--line);
    border-radius: 7px;
    background: var(--surface);
    font-size: 10px;
    font-weight: 560;
    line-height: 13px;
  }
</style>
