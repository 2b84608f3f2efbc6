<!-- @component The command that fetches a key, with a preset for each common password manager. -->
<script lang="ts">
  import type { SecretCommandPreset } from "../../api/types";
  import type { CommandDraft } from "../../state/keys/draft";
  import type { Mutation } from "../../state/mutation.svelte";
  import { joinCommand } from "../../text/command";
  import { duration } from "../../text/time";
  import Select from "../Select.svelte";
  import TextField from "../TextField.svelte";

  interface Props {
    draft: CommandDraft;
    presets: SecretCommandPreset[];
    mutation: Mutation;
  }

  let { draft = $bindable(), presets, mutation }: Props = $props();
  const refreshTimes = [...new Set([60, 900, 3600, 8 * 3600, 86_400, draft.refreshSeconds])]
    .sort((a, b) => a - b)
    .map((value) => ({ value, label: duration(value) }));
  // The preset follows the program, so that a stored command gets its hint too.
  const preset = $derived(presets.find(({ words }) => words[0] === draft.line.trim().split(" ")[0]));
  const options = $derived([
    { value: "", label: "Another program" },
    ...presets.map(({ title }) => ({ value: title, label: title })),
  ]);
  const advice = $derived(preset?.hint.replaceAll("`", "") ?? "It must print the key, and nothing else.");

  function choose(title: string) {
    const { words = [], inherit = [] } = presets.find((preset) => preset.title === title) ?? {};
    draft.line = joinCommand(words);
    draft.inherit = inherit.join(" ");
  }
</script>

<div class="fields">
  <Select label="Preset" {options} bind:value={() => preset?.title ?? "", choose} />
  <TextField
    label="Command"
    mono
    data-first
    placeholder="pass show github"
    hint="No shell reads it. Replace any words in capitals. {advice}"
    error={mutation.messageFor("command")}
    bind:value={draft.line}
  />
  <Select label="Fetch again after" options={refreshTimes} bind:value={draft.refreshSeconds} />
  <TextField
    label="Inherited variables"
    mono
    placeholder="names of Lanyard's variables that it needs"
    error={mutation.messageFor("inherit")}
    bind:value={draft.inherit}
  />
</div>

<style>
  .fields {
    display: grid;
    grid-template-columns: 160px minmax(0, 1fr);
    align-items: start;
    gap: 12px;
  }
</style>
