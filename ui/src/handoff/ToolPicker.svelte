<script lang="ts">
  import Choice from "../parts/Choice.svelte";
  import Fault from "../parts/Fault.svelte";
  import TextField from "../parts/TextField.svelte";

  const FLAREINSPECT_TOOLS = ["flareinspect_apply_remediation", "flareinspect_rollback"];
  const REACHES = [
    { value: "all", label: "All tools" },
    { value: "some", label: "Only some" },
  ] as const;

  interface Props {
    gate: string;
    fault: string | undefined;
    /** `null` stands for every tool. */
    onpick: (tools: string[] | null) => void;
  }

  const { gate, fault, onpick }: Props = $props();
  let reach = $state<"all" | "some">("all");
  let ticked = $state(FLAREINSPECT_TOOLS.slice(0, 1));
  let typed = $state("");
  const isKnown = $derived(gate === "flareinspect");

  $effect(() => {
    const some = isKnown ? [...ticked] : typed.split(/[\s,]+/).filter(Boolean);
    onpick(reach === "all" ? null : some);
  });
</script>

<div class="stack tight">
  <Choice label="May call" options={REACHES} bind:value={reach} />
  {#if reach === "some" && isKnown}
    {#each FLAREINSPECT_TOOLS as tool (tool)}
      <label class="row"><input type="checkbox" value={tool} bind:group={ticked}><code>{tool}</code></label>
    {/each}
    <Fault message={fault} />
  {/if}
</div>
{#if reach === "some" && !isKnown}
  <TextField label="Tools" mono placeholder="write_file, move_file" {fault} bind:value={typed} />
{/if}
