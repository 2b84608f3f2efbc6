<!-- @component Offers the tools that can change things at a gate, or takes their names where none can be listed. -->
<script lang="ts">
  import { untrack } from "svelte";
  import { gateTools } from "../../api/commands";
  import ErrorText from "../../components/ErrorText.svelte";
  import RadioGroup from "../../components/RadioGroup.svelte";
  import TextField from "../../components/TextField.svelte";
  import { toolsAt } from "../../state/access";
  import { broker } from "../../state/broker.svelte";
  import { createQuery } from "../../state/query.svelte";
  import { visible } from "../../text/visible";
  import { list } from "../../text/words";
  import { knownTools, routeTools } from "./tools";

  const ACCESS_OPTIONS = [
    { value: "all", label: "All tools" },
    { value: "some", label: "Only some" },
  ] as const;

  interface Props {
    gate: string;
    error: string | undefined;
    /** `null` stands for every tool. */
    onpick: (tools: string[] | null) => void;
  }

  const { gate, error, onpick }: Props = $props();
  let chosenAccess = $state<"all" | "some">("all");
  let ticked = $state<string[]>([]);
  let typed = $state("");

  /** A member whose scopes name some tools can hand over only those. */
  const own = $derived(toolsAt(broker.you, "edit", gate));
  const access = $derived(own ? "some" : chosenAccess);
  const defined = $derived(broker.gate(gate));
  const isHttp = $derived(defined?.kind === "http");
  // Listing tools starts the server, so it is done only once "Only some" is chosen.
  const isListed = $derived(access === "some" && defined?.kind === "mcp" && broker.may.administer);
  const listing = createQuery(() => (isListed ? gate : undefined), gateTools);
  const offered = $derived(
    own ??
      listing.value?.filter((tool) => !tool.read_only).map((tool) => tool.name) ??
      knownTools(gate, defined),
  );
  const isWaiting = $derived(isListed && !listing.value && !listing.error);

  // Another gate may have a tool of the same name that does something else.
  const chosenGate = $derived(own ? gate : defined?.name);
  $effect.pre(() => {
    void chosenGate;
    [ticked, typed] = [untrack(() => own) ?? [], ""];
  });

  $effect(() => {
    const named = isWaiting ? [] : isHttp ? routeTools(typed) : list(typed);
    onpick(access === "all" ? null : (offered?.filter((tool) => ticked.includes(tool)) ?? named));
  });
</script>

<div class="stack tight">
  {#if own}
    <span class="caption">May call</span>
  {:else}
    <RadioGroup label="May call" options={ACCESS_OPTIONS} bind:value={chosenAccess} />
  {/if}
  {#if access === "some"}
    <div class={["stack tight tools", { listed: isListed }]}>
      <ErrorText warning message={listing.error && `Its tools could not be listed: ${listing.error}`} />
      {#if isWaiting && !offered}
        <p class="muted" role="status">Asking the server…</p>
      {:else if offered}
        <ErrorText message={error} />
        {#each offered as tool, index (index)}
          <label class="row">
            <input type="checkbox" value={tool} bind:group={ticked}>
            <code class="one-line">{visible(tool)}</code>
          </label>
        {:else}
          <p class="muted" role="status">Every tool of this gate is read-only.</p>
        {/each}
      {:else}
        <TextField
          label={isHttp ? "Routes" : "Tools"}
          mono
          placeholder={isHttp ? "POST /orders, DELETE /orders/7" : "write_file, move_file"}
          {error}
          bind:value={typed}
        />
      {/if}
    </div>
  {/if}
</div>

<style>
  .tools {
    align-content: start;
    margin-top: 4px;
  }

  /* The server's list arrives late, so it must not set the height. */
  .listed {
    height: 132px;
    padding: 8px 10px;
    overflow-y: auto;
    border: 1px solid var(--line);
    border-radius: 7px;
  }
</style>
