"""What a preset gives an agent of its own files. tests/clients has the real agents."""

import json

import pytest

from gates.gate import HttpGate
from run.sandboxed import SYSTEM_PATH, Project

# Its settings, a folder of things that it runs, its sign-in, and the variable for its key.
AGENTS = {
    "claude": (".claude/settings.json", ".claude/hooks", ".claude/.credentials.json", "ANTHROPIC_API_KEY"),
    "codex": (".codex/config.toml", ".codex/rules", ".codex/auth.json", "OPENAI_API_KEY"),
    "gemini": (".gemini/settings.json", ".gemini/extensions", ".gemini/oauth_creds.json", "GEMINI_API_KEY"),
}


@pytest.fixture
def project(api, tmp_path):
    """Each agent is a shell, installed in the home folder."""
    project = Project(api, tmp_path)
    for program, (settings, folder, sign_in, _) in AGENTS.items():
        project.write(f"../.local/bin/{program}", '#!/bin/sh\ncd; eval "$1"\n', 0o755)
        for name in [settings, f"{folder}/one", sign_in]:
            project.write(project.home / name, "{}")
    project.set(PATH=f"{project.home}/.local/bin:{SYSTEM_PATH}")
    return project


@pytest.mark.parametrize("program", AGENTS)
def test_an_agent_reads_its_own_files_and_can_change_only_its_sign_in(project, program):
    settings, folder, sign_in, _ = AGENTS[program]
    before = {path: content for path, content in project.files().items() if content}
    script = f"cat {settings} {folder}/one {sign_in}; ls -d .c* .g*"
    script += f"; echo x >{settings}; echo x >{folder}/one; echo x >{sign_in}"
    assert project.run("--", program, script).stdout == f"{{}}{{}}{{}}.{program}\n"
    after = {path: content for path, content in project.files().items() if content}
    assert after == before | {project.home / sign_in: b"x\n"}


@pytest.mark.parametrize("program", AGENTS)
def test_with_the_model_behind_a_gate_the_sign_in_stays_outside(project, api, serve, program):
    settings, _, sign_in, variable = AGENTS[program]
    gate = HttpGate(api, serve(), placeholders=[variable])
    project.set(**{variable: "s3cret"})
    script = f'test -e {settings} -a ! -e {sign_in} -a -n "${variable}" -a "${variable}" != s3cret'
    project.run(*project.allow(gate), "--", program, script)


def test_preset_chooses_another_or_none_and_hide_still_wins(project):
    project.run("--preset", "none", "--", "claude", "test ! -e .claude")
    project.inside("test -e ~/.codex/config.toml", "--preset", "codex")
    project.run(
        "--hide", project.home / ".claude", "--", "claude", "test ! -e .claude/settings.json -a ! -e .claude/hooks"
    )


def test_settings_stay_read_only_in_a_folder_that_is_named(project):
    probes = ["echo x > ~/.codex/config.toml", "touch ~/.codex/rules/two"]
    project.is_shut(*probes, flags=("--preset", "codex", "--write", project.home / ".codex"))


def test_claude_code_gets_this_projects_state_and_transcripts_alone(project):
    state = {"mcpServers": {"files": {}}, "projects": {str(project.folder): {}, "/another": {"key": "s3cret"}}}
    file = project.write("../.claude.json", json.dumps(state))
    project.write("../.claude/projects/-another/transcript")
    script = "cat .claude.json; echo x > .claude.json; cd .claude/projects/*; touch new"
    assert json.loads(project.run("--", "claude", script).stdout) == state | {"projects": {str(project.folder): {}}}
    assert json.loads(file.read_text()) == state
    assert [path.parent.name.endswith("home-project") for path in project.home.rglob("new")] == [True]


def test_claude_code_is_not_asked_about_a_placeholder(api, project, serve):
    project.write("../.claude.json", "{}")
    flags = project.allow(HttpGate(api, serve(), placeholders=["ANTHROPIC_API_KEY"]))
    key, state = project.run(*flags, "--", "claude", 'echo "$ANTHROPIC_API_KEY"; cat .claude.json').stdout.split("\n")
    assert json.loads(state)["customApiKeyResponses"]["approved"] == [key[-20:]]
