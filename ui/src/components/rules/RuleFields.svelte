<!-- @component The form of one rule. It offers the real tools and arguments of its gate. -->
<script lang="ts">
  import { browseForFolderGlob, gateTools } from "../../api/commands";
  import { broker } from "../../state/broker.svelte";
  import { connection } from "../../state/connection.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { createQuery } from "../../state/query.svelte";
  import { httpArguments, toolArguments, toolsOfSort } from "../../state/rules/arguments";
  import { entries, type RuleDraft, toggled } from "../../state/rules/draft";
  import { visible } from "../../text/visible";
  import { lines } from "../../text/words";
  import ErrorText from "../ErrorText.svelte";
  import RadioGroup from "../RadioGroup.svelte";
  import Select from "../Select.svelte";
  import TextArea from "../TextArea.svelte";
  import TextField from "../TextField.svelte";
  import ToolField from "./ToolField.svelte";

  const CALLS = [
    { value: "", label: "Any call" },
    { value: "read", label: "Reads" },
    { value: "edit", label: "Edits" },
  ] as const;
  const TESTS = [
    { value: "only", label: "May only be" },
    { value: "never", label: "May never be" },
    { value: "at_most", label: "At most" },
  ] as const;
  const EVERY = { name: "*", hint: "Every value, at any depth" };
  const MOST_OFFERED = 60;

  interface Props {
    draft: RuleDraft;
    /** The one gate that the rule can bind. Without it, the form asks. */
    gate: string | undefined;
    /** The only tools that it can bind, or null for all. */
    among: string[] | null;
  }

  let { draft = $bindable(), gate, among }: Props = $props();
  const browsing = new Mutation();
  const defined = $derived(broker.gate(gate ?? draft.gate));
  const isHttp = $derived(defined?.kind === "http");
  const listing = createQuery(
    () => (defined?.kind === "mcp" && broker.may.administer ? defined.name : undefined),
    gateTools,
  );
  const tools = $derived(
    toolsOfSort(listing.value ?? [], draft.calls).filter(
      (tool) => tool.read_only || (among?.includes(tool.name) ?? true),
    ),
  );
  const offered = $derived(defined && isHttp ? httpArguments(defined) : toolArguments(tools, draft.tools));
  const named = $derived(entries(draft.arguments));
  const gates = $derived(
    [...new Set(["", ...broker.gates.map(({ name }) => name), draft.gate])].map((name) => ({
      value: name,
      label: name || "Every gate",
    })),
  );
  const example = $derived.by(() => {
    if (named.includes("route")) return "POST /issues/*/comments";
    if (named.includes("refs")) return "refs/heads/agent/**";
    return draft.test === "never" ? "**/.env" : "/home/me/app/docs/**";
  });

  async function addFolder() {
    const glob = await browseForFolderGlob();
    if (glob) draft.globs = [...lines(draft.globs), glob].join("\n");
  }
</script>

<div class="stack fields" {@attach (fields) => fields.scrollIntoView({ block: "nearest" })}>
  <div class="about">
    <Select label="Applies to" options={CALLS} bind:value={draft.calls} />
    {#if gate === undefined || draft.from.gate}
      <Select label="At the gate" options={gates} bind:value={draft.gate} />
    {/if}
    <ToolField
      label={isHttp ? "With the routes" : "With the tools"}
      placeholder="All"
      {tools}
      onpick={({ name }) => (draft.tools = toggled(draft.tools, name))}
      bind:value={draft.tools}
    />
  </div>
  <div class="stack tight">
    <TextField label="Arguments" mono placeholder="Pick below, or type names" bind:value={draft.arguments} />
    <div class={["chips offered", { listed: defined?.kind === "mcp" }]}>
      {#each [EVERY, ...offered.slice(0, MOST_OFFERED)] as { name, hint }, index (index)}
        <button
          type="button"
          class={["pill mono", { on: named.includes(name) }]}
          aria-pressed={named.includes(name)}
          title={visible(hint)}
          onclick={() => (draft.arguments = toggled(draft.arguments, name))}
        >
          <span class="one-line">{index === 0 ? "* (every one)" : visible(name)}</span>
        </button>
      {/each}
      {#if listing.error}
        <ErrorText warning message="Its tools could not be listed: {listing.error}" />
      {:else if defined?.kind === "mcp" && !listing.value}
        <span class="hint" role="status">Asking the server…</span>
      {:else if isHttp && (defined?.speaks ?? "http") === "http"}
        <span class="hint">Or type a field of the query or the body.</span>
      {:else if gate === undefined && !draft.gate}
        <span class="hint">Choose a gate to list its tools' arguments.</span>
      {/if}
    </div>
  </div>
  <div class="row">
    <RadioGroup label="Test" captioned={false} options={TESTS} bind:value={draft.test} />
    <!-- A remote broker's folders are not on this computer. -->
    {#if draft.test !== "at_most" && !isHttp && connection.remote === null}
      <button
        type="button"
        class="link push"
        disabled={browsing.busy}
        onclick={() => browsing.run(addFolder)}
      >
        Pick a folder…
      </button>
    {/if}
  </div>
  {#if draft.test === "at_most"}
    <TextField label="Limit" mono inputmode="decimal" placeholder="100" bind:value={draft.limit} />
  {:else}
    <TextArea
      label="Values"
      rows={2}
      placeholder={example}
      hint="One a line. * stops at a slash, and ** does not. One that starts with / or **/ is a path."
      error={browsing.messageFor()}
      bind:value={draft.globs}
    />
  {/if}
</div>

<style>
  .fields {
    gap: 10px;
  }

  .about {
    display: grid;
    grid-auto-columns: minmax(0, 1fr);
    grid-auto-flow: column;
    grid-template-columns: 120px;
    gap: 10px;
  }

  .offered {
    align-content: start;
    align-items: center;
    gap: 4px;
  }

  /* The server's list arrives late, so it must not set the height. */
  .listed {
    height: 52px;
    overflow-y: auto;
  }

  .pill {
    max-width: 100%;
    height: 24px;
    padding: 0 7px;
    outline-offset: -2px;
    font-size: 11.5px;
  }
</style>
