"""The real command-line clients, each in a scratch home, with a made-up key and a scripted model."""

import json
import subprocess
from pathlib import Path

from clients.model import ScriptedModel
from connect.computer import Computer
from gates.web import WebServer
from support.broker import LANYARD, environment
from support.callers import App

PROGRAMS = Path(__file__).parent / "node_modules" / ".bin"
MODEL_KEY = "a-made-up-key"
PROMPT = "Use the tool."
# These programs are large, and slow to start on a busy machine.
PATIENCE = 150


class RealClient:
    """`id` is Lanyard's name for it."""

    id: str
    program: str
    key_variable: str
    # Its own tool that runs a command, and that tool's argument.
    shell_tool: tuple[str, str]

    def __init__(self, computer: Computer, model_api: WebServer):
        self.computer, self._model_api = computer, model_api
        self.project = computer.home / "project"
        self.project.mkdir()
        self._under, self._app_variables = [], {}

    def use_sandbox(self, app: App, *flags: str) -> None:
        """From now on it runs under `lanyard run --sandbox`, which is not told to pass its key on."""
        named = (f"--env={name}" for name in self._variables("") if name != self.key_variable)
        self._under = [LANYARD, "run", "--sandbox", *flags, *named, "--"]
        self._app_variables = {"LANYARD_CLIENT_ID": app.client_id, "LANYARD_CLIENT_SECRET": app.client_secret}
        self._app_variables["LANYARD_URL"] = self.computer.api.url

    def add_server(self, name: str, command: list[str], variable: str) -> None:
        """With the client's own `mcp add`, wherever that puts it. `variable` is `NAME=value`."""
        self.run("mcp", "add", *self._adding(name, command, variable))

    def call(self, server: str, tool: str, **arguments) -> str:
        """Runs one turn, in which the model calls the tool. Returns what the model is told."""
        return self._turn(ScriptedModel(server, tool, arguments), self._one_turn(server))

    def shell(self, script: str) -> str:
        """The same, with the client's own shell."""
        tool, argument = self.shell_tool
        return self._turn(ScriptedModel("", tool, {argument: script}), self._one_turn(None))

    def _turn(self, model: ScriptedModel, arguments: list[str]) -> str:
        self._model_api.respond = model.respond
        printed = self.run(*arguments)
        assert model.result is not None, f"{model.tool} was not offered, or not called: {printed}"
        return model.result

    def run(self, *arguments: str) -> str:
        done = subprocess.run(
            [*self._under, PROGRAMS / self.program, *arguments],
            env=environment(self.computer.home, **self._variables(self._model_api.url), **self._app_variables),
            cwd=self.project,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
            start_new_session=True,
            check=False,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    def _adding(self, name: str, command: list[str], variable: str) -> list[str]:
        return [name, "--env", variable, "--", *command]

    def _variables(self, url: str) -> dict[str, str]:
        raise NotImplementedError

    def _one_turn(self, server: str | None) -> list[str]:
        """The client's own questions are turned off, so that whatever refuses a call is Lanyard."""
        raise NotImplementedError


class ClaudeCode(RealClient):
    id, program = "claude-code", "claude"
    key_variable, shell_tool = "ANTHROPIC_API_KEY", ("Bash", "command")

    def _variables(self, url):
        return {
            "ANTHROPIC_BASE_URL": url,
            "ANTHROPIC_API_KEY": MODEL_KEY,
            "CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC": "1",
            "ENABLE_TOOL_SEARCH": "false",
        }

    def _one_turn(self, server):
        return [
            "--print",
            PROMPT,
            "--permission-mode",
            "default",
            "--allowedTools",
            f"mcp__{server}" if server else "Bash",
        ]


class Codex(RealClient):
    id, program = "codex", "codex"
    key_variable, shell_tool = "MODEL_KEY", ("exec_command", "cmd")

    def __init__(self, computer: Computer, model_api: WebServer):
        super().__init__(computer, model_api)
        provider = f'name = "Scripted"\nbase_url = "{model_api.url}/v1"\nenv_key = "MODEL_KEY"\n'
        computer.write(self.id, f'model = "scripted"\nmodel_provider = "own"\n\n[model_providers.own]\n{provider}')

    def _variables(self, url):
        return {"MODEL_KEY": MODEL_KEY}

    def _one_turn(self, server):
        if not server:
            return ["exec", "--sandbox", "danger-full-access", PROMPT]
        # Unless a server is required, the turn can begin before it has started.
        settings = ['default_tools_approval_mode="approve"', "required=true"]
        return ["exec", "--skip-git-repo-check", *(f"--config=mcp_servers.{server}.{one}" for one in settings), PROMPT]


class Gemini(RealClient):
    id, program = "gemini", "gemini"
    key_variable, shell_tool = "GEMINI_API_KEY", ("run_shell_command", "command")

    def __init__(self, computer: Computer, model_api: WebServer):
        super().__init__(computer, model_api)
        security = {"auth": {"selectedType": "gemini-api-key"}, "folderTrust": {"enabled": False}}
        computer.write(self.id, json.dumps({"security": security, "privacy": {"usageStatisticsEnabled": False}}))

    def _adding(self, name, command, variable):
        return ["--env", variable, name, *command]

    def _variables(self, url):
        return {"GOOGLE_GEMINI_BASE_URL": url, "GEMINI_API_KEY": MODEL_KEY}

    def _one_turn(self, server):
        return ["--model", "gemini-2.5-flash", "--approval-mode", "yolo", "--prompt", PROMPT]
