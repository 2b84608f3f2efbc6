"""The scripts behind `make run`, on a pretend machine whose PATH holds only what a test puts there."""

import shutil
import subprocess
from pathlib import Path

import pytest

from support.broker import ROOT
from support.waiting import PATIENCE

BASE_SYSTEM = ["bash", "dirname", "env", "grep", "sed", "sort", "uname", "ln"]

# Stand-ins that each answer as the real program would. This apt-get "installs" the rest of them.
TOOLCHAIN = {
    "rustc": "echo rustc 1.999.0",
    "node": "echo v18.20.4",
    "cargo": "",
    "npm": "",
    "c++": "",
    "pkg-config": "",
}
APT_GET = 'echo "apt-get $*"; if [[ $1 == install ]]; then ln -sf "$HOME"/packages/* "$PATH"; fi'


def put_program(folder: Path, name: str, body: str) -> None:
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(f"#!{shutil.which('bash')}\n{body}\n")
    (folder / name).chmod(0o755)


@pytest.fixture
def machine(tmp_path):
    put_program(tmp_path / "bin", "apt-get", APT_GET)
    put_program(tmp_path / "bin", "sudo", 'exec "$@"')
    for name in BASE_SYSTEM:
        (tmp_path / "bin" / name).symlink_to(shutil.which(name))
    for name, body in TOOLCHAIN.items():
        put_program(tmp_path / "packages", name, body)
    return tmp_path


def run(machine: Path, script: str, argument: str, **variables: str) -> tuple[int, str]:
    result = subprocess.run(
        [ROOT / "scripts" / script, argument],
        env={"PATH": str(machine / "bin"), "HOME": str(machine), **variables},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        check=False,
    )
    return result.returncode, result.stdout + result.stderr


def test_a_bare_machine_is_told_what_it_lacks_before_anything_is_installed(machine):
    code, output = run(machine, "install-needs.sh", "run")
    told, _, installed = output.partition("apt-get update")
    needs = ["rustc-web", "cargo-web", "build-essential", "nodejs", "npm", "pkg-config", "libwebkit2gtk-4.1-dev"]
    assert [package for package in needs if package not in told] == []
    assert "xvfb" not in output

    if "ID=debian" in Path("/etc/os-release").read_text().splitlines():
        assert code == 0
        assert set(needs) <= set(installed.split())
        assert run(machine, "install-needs.sh", "run") == (0, "")
    else:
        assert (code, installed) == (1, "")


@pytest.mark.parametrize(("with_rustup", "way_out"), [(True, "rustup update"), (False, "rustc-web")])
def test_an_old_rust_is_named_with_the_way_out(machine, with_rustup, way_out):
    put_program(machine / "bin", "rustc", "echo rustc 1.63.0")
    if with_rustup:
        put_program(machine / "bin", "rustup", "")
    code, output = run(machine, "install-needs.sh", "run")
    assert code == 1
    assert way_out in output
    assert "apt-get update" not in output


@pytest.mark.parametrize(
    ("display", "ran"), [({}, "lanyard demo"), ({"DISPLAY": ":9"}, "window"), ({"WAYLAND_DISPLAY": "w"}, "window")]
)
def test_the_window_opens_where_there_is_a_display_and_the_demo_elsewhere(machine, display, ran):
    put_program(machine / "built", "lanyard", 'echo "lanyard $*"')
    put_program(machine / "built", "lanyard-desktop", "echo window")
    code, output = run(machine, "open.sh", str(machine / "built"), **display)
    assert (code, output.splitlines()[-1]) == (0, ran)
    assert ("no display" in output) == (not display)
