<!-- @component What becomes of each line of a .env file. It applies the plan that is shown, and no other. -->
<script lang="ts">
  import { applyEnvImport, proposeEnvImport } from "../../../api/commands";
  import type { EnvLine } from "../../../api/types";
  import Checkbox from "../../../components/Checkbox.svelte";
  import Dialog from "../../../components/Dialog.svelte";
  import DoneDialog from "../../../components/DoneDialog.svelte";
  import ErrorText from "../../../components/ErrorText.svelte";
  import Untrusted from "../../../components/Untrusted.svelte";
  import { Mutation } from "../../../state/mutation.svelte";
  import { createQuery } from "../../../state/query.svelte";
  import { count } from "../../../text/words";

  const { file, onback, onclose }: { file: string; onback: () => void; onclose: () => void } = $props();
  const mutation = new Mutation();
  let releasable = $state.raw<string[]>([]);
  let skip = $state.raw<string[]>([]);
  let rewrite = $state(false);
  let failures = $state(0);
  let done = $state.raw<{ stored: string[]; scopes: string[]; skips: string; rewritten: boolean }>();

  const proposal = createQuery(
    () => (done ? undefined : { choices: { releasable, skip }, failures }),
    ({ choices }) => proposeEnvImport(file, choices),
  );
  const plan = $derived(proposal.latest?.plan);
  const isStored = ({ role, is_name_taken }: EnvLine) => role === "key" && (rewrite || !is_name_taken);
  const keys = $derived(plan?.lines.filter(isStored) ?? []);
  const total = $derived(new Set(keys.map((key) => key.secret)).size);
  const warnings = $derived(plan ? [...(rewrite ? plan.rewrite_warnings : []), ...plan.warnings] : []);

  const toggled = (names: string[], name: string) =>
    names.includes(name) ? names.filter((other) => other !== name) : [...names, name];

  function toggleImport(name: string) {
    skip = toggled(skip, name);
    releasable = releasable.filter((other) => other !== name);
  }

  function fate(line: EnvLine): string {
    if (line.role === "setting") return "A setting: stays";
    if (line.role === "reference") return "A reference: stays";
    if (line.role === "skipped") return "A key: stays";
    if (!isStored(line)) return "Its name is taken: only a rewrite stores it";
    const stored = line.secret === line.name ? "stored" : `stored as ${line.secret}`;
    return `${line.is_name_taken ? "Its name is taken" : "A key"}: ${stored}`;
  }

  /** A plan can be tried once. After a failure a new one is fetched, from the file as it is now. */
  async function apply() {
    const shown = proposal.value;
    if (!shown || total === 0) return;
    const scopes = new Set(keys.filter((key) => key.releasable).map((key) => `read:secret:${key.secret}`));
    // `lanyard run` starts nothing if the file refers to a key that it cannot have.
    const forGates = new Set(keys.filter((key) => !key.releasable).map((key) => key.name));
    const skips = [...forGates].map((name) => ` --skip ${name}`).join("");
    const rewritten = rewrite;
    await mutation.run(async () => {
      done = { stored: await applyEnvImport(shown.id, rewritten), scopes: [...scopes], skips, rewritten };
    });
    if (mutation.error) failures++;
  }
</script>

{#if done}
  <DoneDialog
    title="Stored {count(done.stored.length, "key")}"
    lead={done.rewritten
      ? "The file now refers to them."
      : "The file was not changed, and still holds its keys."}
    {onclose}
  >
    <p class="mono names">{done.stored.join(", ")}</p>
    {#if done.rewritten && done.scopes.length > 0}
      <p class="names">
        Start a program with <code>lanyard run --env-file FILE{done.skips} -- COMMAND</code>, as an app whose
        ceiling has
        <code>{done.scopes.join(" ")}</code>.
      </p>
    {/if}
  </DoneDialog>
{:else}
  <Dialog
    wide
    tall
    title="Import {file}"
    lead="A stored key is never replaced. Only a releasable key can be given to a program."
    {mutation}
    onsubmit={apply}
    {onclose}
  >
    <Checkbox
      label="Rewrite the file"
      hint={"Puts {{secret:NAME}} in each key's place, and changes nothing else. No copy is kept."}
      bind:checked={rewrite}
    />
    <ErrorText message={proposal.error} />
    {#if plan}
      <table class="table">
        <thead>
          <tr>
            <th scope="col" style:width="37%">Name</th>
            <th scope="col" style:width="8%">Line</th>
            <th scope="col" style:width="11%">Import</th>
            <th scope="col" style:width="16%">Releasable</th>
            <th scope="col">Plan</th>
          </tr>
        </thead>
        <tbody>
          {#each plan.lines as line (line.line)}
            {@const { name, role } = line}
            {@const isKey = role === "key" || role === "skipped"}
            <tr class={{ muted: !isKey }}>
              <th scope="row" class="names"><code>{name}</code></th>
              <td class="figures">{line.line}</td>
              <td>
                {#if isKey}
                  <input
                    type="checkbox"
                    aria-label="Import {name}"
                    checked={!skip.includes(name)}
                    onchange={() => toggleImport(name)}
                  >
                {/if}
              </td>
              <td>
                {#if isKey}
                  <input
                    type="checkbox"
                    aria-label="{name} is releasable"
                    checked={releasable.includes(name)}
                    disabled={skip.includes(name)}
                    onchange={() => (releasable = toggled(releasable, name))}
                  >
                {/if}
              </td>
              <td class="names">{fate(line)}</td>
            </tr>
          {/each}
        </tbody>
      </table>
    {/if}
    <!-- Last, so that no checkbox moves when one comes or goes. It stays in sight under a long table. -->
    <div class="stack tight warnings" role="status">
      {#each warnings as warning (warning)}
        <p class="note amber names"><Untrusted text={warning} /></p>
      {/each}
    </div>
    {#snippet actions()}
      <button type="button" class="button" onclick={onclose}>Cancel</button>
      <button type="button" class="button" onclick={onback}>Back</button>
      <button type="submit" class="button primary" disabled={!proposal.value || total === 0}>
        Store {count(total, "key")}{rewrite ? " and rewrite" : ""}
      </button>
    {/snippet}
  </Dialog>
{/if}

<style>
  .names {
    overflow-wrap: anywhere;
  }

  table tr > th:first-child {
    padding-left: 0;
  }

  input {
    vertical-align: middle;
  }

  .warnings {
    position: sticky;
    bottom: 0;
    max-height: 40vh;
    overflow-y: auto;
    background: var(--surface);
  }
</style>
