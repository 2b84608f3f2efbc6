<!-- @component The fields of a call for "Could it…": a gate, a tool and its arguments. -->
<script lang="ts">
  import { gateTools } from "../../../api/commands";
  import type { CallForm, GateTool } from "../../../api/types";
  import ToolField from "../../../components/rules/ToolField.svelte";
  import Select from "../../../components/Select.svelte";
  import TextArea from "../../../components/TextArea.svelte";
  import { broker } from "../../../state/broker.svelte";
  import { createQuery } from "../../../state/query.svelte";
  import { blankCall } from "../../../state/rules/arguments";

  let { call = $bindable(), gates }: { call: CallForm; gates: string[] } = $props();
  const kind = $derived(broker.gate(call.gate)?.kind);
  const listing = createQuery(
    () => (kind === "mcp" && broker.may.administer ? call.gate : undefined),
    gateTools,
  );

  function pick(tool: GateTool) {
    [call.tool, call.arguments] = [tool.name, blankCall(tool)];
  }
</script>

<Select
  label="At the gate"
  options={gates.map((name) => ({ value: name, label: name }))}
  bind:value={call.gate}
/>
<ToolField
  label={kind === "http" ? "Route" : "Tool"}
  placeholder={kind === "http" ? "POST /issues/1/comments" : "write_file"}
  tools={listing.value ?? []}
  onpick={pick}
  bind:value={call.tool}
/>
<TextArea
  label="Arguments, as JSON"
  rows={3}
  placeholder={'{"path": "/app/docs/a.md"}'}
  bind:value={call.arguments}
/>
