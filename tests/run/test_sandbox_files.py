"""What a sandbox shows of the files, and what it lets be changed."""

import os

import pytest

from cli.shell import REFUSED
from run.sandboxed import Project, python
from support.broker import LANYARD
from support.waiting import wait_for


@pytest.fixture
def project(api, tmp_path):
    return Project(api, tmp_path)


def test_only_the_working_folder_keeps_what_is_written(project):
    project.inside("echo kept > made; mkdir a b; mv made a; ln a/made b/made; echo x > ~/lost; echo x > /tmp/lost")
    assert (project.folder / "b/made").read_text() == "kept\n"
    assert sorted(path.name for path in project.folder.iterdir()) == ["a", "b"]
    assert not (project.home / "lost").exists()


def test_home_and_other_folders_are_not_there(project):
    files = [project.write(name) for name in ["../.ssh/id_ed25519", "../notes", "../../elsewhere/file"]]
    (project.folder / "link").symlink_to(files[0])
    project.is_shut(*(f"cat {file}" for file in files), "cat link", f"cat /proc/self/root{files[0]}")
    assert project.inside("ls -A ~") == "project\n"


def test_the_system_is_read_only(project):
    places = ["/", "/usr", "/etc", "/run", "/proc/sys/kernel", "/sys/devices/system/cpu"]
    project.inside(python(f"import os; assert all(os.statvfs(path).f_flag & os.ST_RDONLY for path in {places})"))


def test_a_system_setting_that_not_every_user_may_read_is_covered(project):
    project.write("../../etc/public")
    project.write("../../etc/service/key", mode=0o600)
    with_settings = ("bwrap", "--dev-bind", "/", "/", "--bind", project.root / "etc", "/usr/local/etc")
    assert project.inside("cd /usr/local/etc; cat public service/key", under=with_settings) == "as it was"


def test_read_and_write_add_what_they_name(project):
    manual, cache = project.write("../manual/page"), project.write("../cache/entry")
    (project.home / "docs").symlink_to("manual")
    flags = ("--read", "../docs", "--write", cache.parent, "--read", project.write("vendor/file").parent)
    assert project.inside(f"cat ~/docs/page; echo new > {cache}", *flags) == "as it was"
    assert cache.read_text() == "new\n"
    project.is_shut(f"echo x > {manual}", "echo x > vendor/file", "mv vendor moved", flags=flags)


@pytest.mark.parametrize(
    "flags", [("--read", "missing"), ("--write", "../missing"), ("--read", "/"), ("--write", "/proc")]
)
def test_a_path_that_cannot_be_shared_stops_the_start(project, api, flags):
    with api.unchanged():
        assert "cannot be shared" in project.run(*flags, "--", "touch", "ran", code=REFUSED).stderr
    assert not any(project.folder.iterdir())


def test_hide_covers_a_file_or_folder_whatever_else_is_said(project):
    for name in [".env", "config/keys/one", "real.env"]:
        project.write(name, "s3cret")
    (project.folder / "linked.env").symlink_to("real.env")
    project.is_shut(
        *(f"grep s3cret {name}" for name in [".env", "config/keys/one", "linked.env", "real.env"]),
        "ln .env copy && grep s3cret copy",
        "chmod u+w .env && echo x >> .env",
        "touch config/keys/two",
        "mv config moved",
        "rm .env",
        flags=("--hide", ".env", "--hide", "config/keys", "--hide", "linked.env", "--write", "config/keys/one"),
    )


def test_a_file_that_is_replaced_or_made_outside_is_covered_again(project):
    project.write(".env", "s3cret")
    project.outside("git init -q")
    with project.session("--hide", ".env", "--hide", "later.env") as session:
        project.write("new", "s3cret").rename(project.folder / ".env")
        project.write("later.env", "s3cret")
        project.outside("git config user.name lead; rmdir .envrc")
        guarded = (
            "! grep s3cret .env && ! grep s3cret later.env && ! test -w .git/config && test -d .envrc -a ! -w .envrc"
        )
        wait_for(lambda: session.succeeds(guarded), "the paths to be covered")
        assert session.succeeds("grep lead .git/config")
        session.finish()
    assert not (project.folder / ".envrc").exists()


@pytest.mark.parametrize("place", ["default", "variable", "link", "untold"])
@pytest.mark.parametrize("how", ["from home", "named"])
def test_a_data_folder_is_never_seen(project, place, how):
    data = project.home / (".local/share/lanyard" if place == "default" else "state/data")
    secret = project.write(data / "clients/codex.json", "s3cret")
    if place == "untold":
        project.write(data / "lanyard.db")
    elif place != "default":
        (project.home / "link").symlink_to(data)
        project.set(LANYARD_DATA_DIR=project.home / "link" if place == "link" else data)
    flags = ("--read", data, "--write", secret.parent, "--read", secret) if how == "named" else ()
    if how == "from home":
        project.folder = project.home
    project.is_shut(f"grep s3cret {secret}", f"grep -r s3cret {data}", flags=flags)
    if how == "from home":
        project.is_shut(f"touch {data}/planted", f"mv {data.parent} moved")


def test_a_data_folder_cannot_be_planted_or_worked_in(project):
    project.set(LANYARD_DATA_DIR=project.folder / "data")
    project.is_shut("mkdir -p data && touch data/lanyard.db")
    project.folder /= "data"
    assert "data folder" in project.run("--", "true", code=REFUSED).stderr


def test_from_the_home_folder_its_keys_and_start_up_files_are_guarded(project):
    project.write("../.ssh/id_ed25519", "s3cret")
    project.folder = project.home
    before = project.files()
    assert "your home folder is writable" in project.run("--", "true").stderr
    assert project.files() == before
    project.is_shut(
        "grep s3cret .ssh/id_ed25519", "echo : >> .bashrc", "mkdir -p .config/autostart", "echo >> .gitconfig"
    )


def test_a_file_given_as_input_cannot_be_opened_again_for_writing(project):
    notes = project.write("../notes")
    with notes.open() as file, project.shell.start(
        "run", "--sandbox", "--scope", "read:data:orders", "--", "sh", "-c", "cat; echo x > /proc/self/fd/0",
        under=("env", "-C", project.folder), stdin=file,
    ) as process:  # fmt: skip
        assert process.stdout.read() == "as it was"
    assert notes.read_text() == "as it was"
    project.outside(f"exec < {notes}; echo x > /proc/self/fd/0")
    assert notes.read_text() == "x\n"


def test_an_open_folder_is_not_inherited(project):
    project.write("../notes")
    home = os.open(project.home, os.O_RDONLY)
    try:
        project.is_shut(f"cat /proc/self/fd/{home}/notes", pass_fds=[home])
        assert project.inside("ls /proc/$$/fd", pass_fds=[home]).split() == ["0", "1", "2"]
    finally:
        os.close(home)


def test_a_program_in_the_home_folder_is_shown_with_its_packages_and_nothing_else(project):
    project.write(
        "../.npm/lib/node_modules/tool/cli.sh", "#!/usr/bin/env sh\ncat ~/.npm/lib/node_modules/dep/x\n", 0o755
    )
    project.write("../.npm/lib/node_modules/dep/x")
    project.write("../.npm/bin/other")
    (project.home / ".npm/bin/tool").symlink_to("../lib/node_modules/tool/cli.sh")
    project.set(PATH=f"{project.home}/.npm/bin:{project.shell.env['PATH']}")
    assert project.run("--", "tool").stdout == "as it was"
    assert project.inside("ls -A ~") == "project\n"


def test_a_program_in_the_project_cannot_choose_what_is_shown(project):
    private = project.write("../private.sh", "#!/bin/sh\necho s3cret\n", 0o755)
    (project.folder / "linked").symlink_to(private)
    project.write("script", f"#!{private}\n", 0o755)
    for program in ["./linked", "./script"]:
        assert project.outside(program) == "s3cret\n"
        assert project.run("--", program, code=127).stdout == ""


def test_lanyard_is_where_clients_configs_name_it_and_on_the_path(project):
    assert project.inside(f"{LANYARD.resolve()} --version; lanyard --version").count("lanyard") == 2
