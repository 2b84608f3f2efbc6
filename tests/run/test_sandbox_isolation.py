"""Nothing goes round the proxy: no port, socket, process, kernel keyring or variable."""

import json
import socket
import subprocess
from contextlib import ExitStack
from tempfile import TemporaryDirectory

import pytest

from cli.shell import MISUSED, REFUSED
from gates.vault import store
from run.sandboxed import Project, python
from support.callers import unique
from support.replies import ok


@pytest.fixture
def project(api, tmp_path):
    return Project(api, tmp_path)


@pytest.fixture
def listen():
    """Makes a socket that listens, and returns a probe that succeeds if it can connect."""
    with ExitStack() as sockets:

        def start(family: socket.AddressFamily, address) -> str:
            server = sockets.enter_context(socket.socket(family))
            server.bind(address)
            server.listen()
            return python(f"import socket; socket.socket({family.value}).connect({server.getsockname()!r})")

        yield start


def test_a_gate_is_reached_through_the_proxy_and_its_server_no_other_way(project, gate, key):
    url, flags = f"{gate.upstream.url}/api/items", project.allow(gate)
    project.inside(f"curl -fsS {url}", *flags)
    assert [request.headers["Authorization"] for request in gate.upstream.requests] == [f"Bearer {key.value}"]
    project.is_shut(f"curl -fsk --noproxy '*' {url}", flags=flags)


def test_no_loopback_service_is_reached_and_there_is_no_other_network(project, api, listen):
    project.is_shut(listen(socket.AF_INET, ("127.0.0.1", 0)), f"curl -fs --noproxy '*' {api.url}/v1/health")
    project.inside(python("import socket; assert [name for _, name in socket.if_nameindex()] == ['lo']"))


def test_no_datagram_gets_out_as_a_dns_query_would(project):
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        send = python(f"import socket, sys; socket.socket(type=2).sendto(sys.argv[1].encode(), {server.getsockname()})")
        project.inside(f"{send} inside")
        project.outside(f"{send} outside")
        assert server.recv(16) == b"outside"


def test_no_unix_socket_from_outside_is_reached(project, listen, monkeypatch):
    # Where a session bus, a display, an agent or Docker would be. Relative names keep them out of the kernel's table.
    monkeypatch.chdir(project.folder)
    project.write("../shared/file")
    project.write("node_modules/file")
    places = ["../../runtime/bus", "../agent", "../shared/docker", "own", project.folder / "node_modules/s"]
    probes = [listen(socket.AF_UNIX, str(place)) for place in [*places, f"\0{unique('display')}"]]
    project.is_shut(*probes, flags=("--read", "../shared"))
    # Covered, and so shut on a kernel of any age.
    project.is_shut(*(f"test -S {place}" for place in places), flags=("--read", "../shared"))


def test_a_socket_made_outside_later_is_refused_where_the_kernel_can(project, listen, monkeypatch):
    monkeypatch.chdir(project.folder)
    landlock = int(project.outside(python("import ctypes; print(ctypes.CDLL(None).syscall(444, 0, 0, 1))")))
    with project.session() as session:
        probe = listen(socket.AF_UNIX, "late")
        project.outside(probe)
        assert session.succeeds(probe) == (landlock < 9)


def test_programs_inside_can_talk_to_each_other(project):
    code = """
import socket
for family, address in [(socket.AF_UNIX, "own"), (socket.AF_UNIX, "/tmp/own"), (socket.AF_INET, ("127.0.0.1", 0))]:
    server = socket.socket(family)
    server.bind(address)
    server.listen()
    socket.socket(family).connect(server.getsockname())
"""
    project.inside(python(code))


def test_a_socket_of_a_kind_that_no_namespace_confines_cannot_be_made(project):
    code = "import socket\ntry: socket.socket(socket.AF_VSOCK)\nexcept OSError as error: print(error.errno)"
    assert project.inside(python(code)) == "1\n" != project.outside(python(code))


def test_another_runs_folder_is_not_seen(project):
    # Its path must be short, since it holds a socket.
    with TemporaryDirectory() as temporary:
        project.set(XDG_RUNTIME_DIR=None, TMPDIR=temporary)
        with project.session():
            project.is_shut(f"grep . {temporary}/lanyard-run-*/run.json", flags=("--write", temporary))


def test_the_kernels_keyring_is_shut(project):
    name = unique("key")
    calls = "import ctypes, os, sys; add, control = {'x86_64': (248, 250), 'aarch64': (217, 219)}[os.uname().machine]\n"
    calls += "call = ctypes.CDLL(None).syscall\n"
    # A session keyring of the test's own, which ends with its last process.
    add = f"call(control, 1, None); assert call(add, b'user', b'{name}', b'v', 1, -3) > 0\n"
    with_key = ("python3", "-c", calls + add + "os.execvp(sys.argv[1], sys.argv[1:])")
    for probe in [
        python(calls + f"assert call(control, 10, -3, b'user', b'{name}', 0) > 0"),
        f"grep {name} /proc/keys",
    ]:
        project.inside(f"! {probe}", under=with_key)
        subprocess.run([*with_key, "sh", "-c", probe], env=project.shell.env, check=True)


def test_other_processes_and_their_environments_are_not_seen(project):
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, env={"THEIRS": "s3cret"}) as other:
        project.is_shut(f"grep -a s3cret /proc/{other.pid}/environ", f"kill -0 {other.pid}")
    assert project.inside("cd /proc; echo [0-9]*") == f"1 {project.inside('echo $$')}"
    project.inside("! cat /proc/1/environ && ! ls /proc/1/root/ && ! cat /proc/1/maps")


def test_no_privilege_is_held_or_can_be_gained(project):
    status = dict(
        line.split(":\t") for line in project.inside("grep -E 'Cap|NoNewPrivs' /proc/self/status").splitlines()
    )
    assert status.pop("NoNewPrivs") == "1"
    assert {int(mask, 16) for mask in status.values()} == {0}
    project.is_shut("unshare --user true")


def test_the_environment_is_a_short_list_and_what_is_named(project):
    project.set(SOME_API_KEY="s3cret", LC_KEY="s3cret", SSH_AUTH_SOCK="s3cret", NAMED="asked for", TERM="xterm")
    shown = project.run("--env", "NAMED", "--env", "UNSET", "--", "env").stdout
    inside = dict(line.split("=", 1) for line in shown.splitlines())
    assert (inside["NAMED"], inside["TERM"], inside["HOME"]) == ("asked for", "xterm", str(project.home))
    assert {"LANYARD_TOKEN", "HTTPS_PROXY"} <= inside.keys()
    assert not {"UNSET", "XDG_RUNTIME_DIR"} & inside.keys()
    assert not [secret for secret in ["s3cret", project.app.client_secret] if secret in shown]


@pytest.mark.parametrize("name", ["LANYARD_CLIENT_SECRET", "LANYARD_ADMIN_SECRET", "COPY", "KEY=s3cret"])
def test_env_refuses_lanyards_secrets_and_values(project, name):
    project.set(COPY=project.app.client_secret)
    assert "s3cret" not in project.run("--env", name, "--", "touch", "ran", code=MISUSED).stderr
    assert not any(project.folder.iterdir())


def test_an_env_file_applies_inside_alone_and_its_keys_are_blanked(project, api):
    key = store(api)
    ok(api.admin.put(key.path, value=key.value, releasable=True))
    project.write("bin/bwrap", f"#!/bin/sh\ntouch {project.root}/ran-outside\n", 0o755)
    project.write("app.env", f"KEY={key.reference}\nPATH={project.folder}/bin:/usr/bin:/bin\nLD_PRELOAD=/no/such.so\n")
    done = project.run("--env-file", "app.env", "--", "sh", "-c", 'echo "$KEY" >kept; echo "$KEY"')
    assert ((project.folder / "kept").read_text().strip(), done.stdout.strip()) == (key.value, "*" * len(key.value))
    # The loader complains once in each process that is given the variable.
    assert done.stderr.count("/no/such.so") == 1
    assert not (project.root / "ran-outside").exists()


def test_bubblewrap_is_given_no_secret(project):
    seen = project.root / "seen"
    project.write(
        "../../bin/bwrap", f'#!/bin/sh\n(echo "$@"; /usr/bin/env) > {seen}\nexec /usr/bin/bwrap "$@"\n', 0o755
    )
    project.set(PATH=f"{project.root}/bin:/usr/bin:/bin", NAMED="s3cret")
    secrets = project.inside('echo "$LANYARD_TOKEN $HTTPS_PROXY $NAMED"', "--env", "NAMED").split()
    assert len(secrets) == 3
    assert not [secret for secret in secrets if secret in seen.read_text()]


@pytest.mark.parametrize("bubblewrap", ["missing", "in the project", "failing"])
def test_with_no_sandbox_to_be_had_nothing_is_run_and_doctor_says_so(project, bubblewrap):
    folder = project.folder / "bin" if bubblewrap == "in the project" else project.root / "bin"
    if bubblewrap != "missing":
        project.write(folder / "bwrap", f"#!/bin/sh\n: > {folder}/ran\necho 'bwrap: not allowed' >&2\nexit 1\n", 0o755)
    project.set(PATH=f"{folder}:bin")
    before = project.files()
    assert "apt install bubblewrap" in project.run("--", "/bin/touch", "ran", code=REFUSED).stderr
    assert project.files() == before
    check = sandbox_check(project)
    assert (check["status"], "apt install bubblewrap" in check["remedy"]) == ("warning", True)
    assert (folder / "ran").exists() == (bubblewrap == "failing")


def test_doctor_starts_a_sandbox(project):
    assert sandbox_check(project)["status"] == "ok"


def test_doctor_says_that_it_cannot_check_from_inside(project):
    assert "Run it outside" in project.run("--", "lanyard", "doctor", code=REFUSED).stderr


def test_a_scope_for_a_gate_that_does_not_exist_is_warned_of(api, project):
    project.shell = project.shell.as_app(api.app("read:data:*", "read:gate/gti:*"))
    assert "names the gate gti, and there is none" in project.run("--scope", "read:gate/gti:*", "--", "true").stderr


def test_the_refusal_of_localhost_says_how_to_reach_a_server_inside(project):
    assert "NO_PROXY=localhost" in project.inside("curl -s http://localhost:8123")


def sandbox_check(project: Project) -> dict:
    with project.shell.start("doctor", "--json", under=("/usr/bin/env", "-C", project.folder)) as doctor:
        return next(check for check in json.load(doctor.stdout)["checks"] if check["name"] == "sandbox")
