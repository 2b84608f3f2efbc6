<!-- @component Offers the tools that can change things at a gate, or takes their names where none can be listed. -->
<script lang="ts">
  import { gateTools } from "../../api/commands";
  import Choice from "../../components/Choice.svelte";
  import Fault from "../../components/Fault.svelte";
  import TextField from "../../components/TextField.svelte";
  import { keepAnswered } from "../../state/answer.svelte";
  import { mirror } from "../../state/mirror.svelte";
  import { visible } from "../../text/visible";
  import { list } from "../../text/words";
  import { knownTools, routeTools } from "./tools";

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
  let ticked = $state<string[]>([]);
  let typed = $state("");

  const defined = $derived(mirror.gate(gate));
  const isHttp = $derived(defined?.kind === "http");
  // Listing starts the server, so it waits until somebody wants the list.
  const isListed = $derived(reach === "some" && defined?.kind === "mcp");
  const listing = keepAnswered(() => (isListed ? gate : undefined), gateTools);
  const offered = $derived(
    listing.value?.filter((tool) => !tool.read_only).map((tool) => tool.name) ?? knownTools(gate, defined),
  );
  const isWaiting = $derived(isListed && !listing.value && !listing.fault);

  $effect(() => {
    const named = isWaiting ? [] : isHttp ? routeTools(typed) : list(typed);
    onpick(reach === "all" ? null : (offered?.filter((tool) => ticked.includes(tool)) ?? named));
  });
</script>

<div class="stack tight">
  <Choice label="May call" options={REACHES} bind:value={reach} />
  {#if reach === "some" && (offered || isWaiting)}
    {#each offered ?? [] as tool, index (index)}
      <label class="row">
        <input type="checkbox" value={tool} bind:group={ticked}>
        <code class="one-line">{visible(tool)}</code>
      </label>
    {:else}
      <p class="muted" role="status">
        {isWaiting ? "Asking the server…" : "Every tool of this gate is read-only."}
      </p>
    {/each}
    <Fault message={fault} />
  {/if}
  <Fault warning message={listing.fault && `Its tools could not be listed: ${listing.fault}`} />
</div>
{#if reach === "some" && !offered && !isWaiting}
  <TextField
    label={isHttp ? "Routes" : "Tools"}
    mono
    placeholder={isHttp ? "POST /orders, DELETE /orders/7" : "write_file, move_file"}
    {fault}
    bind:value={typed}
  />
{/if}
