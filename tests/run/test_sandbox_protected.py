"""What would run outside later cannot be changed from inside, and git still works there."""

import pytest

from run.sandboxed import Project

SETTINGS = [".envrc", ".mcp.json", ".claude/settings.json", ".codex/config.toml", ".gemini/settings.json"]
SETTINGS += [".vscode/tasks.json", ".cursor/mcp.json", ".idea/workspace.xml", ".zed/tasks.json", "opencode.json"]
COMMIT = "echo more >> file && git add -A && git commit -qm change"


@pytest.fixture
def project(api, tmp_path):
    return Project(api, tmp_path)


@pytest.fixture
def repository(project):
    project.outside(f"git init -qb main && {COMMIT}")
    return project


def changing(*paths: str) -> list[str]:
    return [f"mkdir -p $(dirname {path}) && echo '# changed' >> {path}" for path in paths]


def add_submodule(project: Project, path: str) -> None:
    project.outside(
        f"git clone -q . ../upstream && git -c protocol.file.allow=always submodule -q add ../upstream {path}"
    )
    project.outside("git commit -qm submodule")


@pytest.mark.parametrize("exist", [True, False])
def test_settings_are_read_only_whether_or_not_they_exist(project, exist):
    for name in SETTINGS if exist else []:
        project.write(name)
    before = project.files()
    project.inside("rm -rf .[a-z]* * 2>/dev/null || true; chmod -R u+w . 2>/dev/null || true")
    assert project.files() == before
    project.is_shut(*changing(*SETTINGS), "mv .claude other", "rm -r .envrc")


def test_where_there_is_no_repository_none_can_be_prepared(project):
    project.is_shut(*changing(".git/hooks/pre-commit", ".git/config"))


def test_a_repository_can_be_made_where_that_is_named(project):
    project.inside(f"git init -q && {COMMIT}", "--write", ".git")
    assert project.outside("git ls-files") == "file\n"


def test_a_repositorys_hooks_and_settings_are_read_only(repository):
    repository.outside("rm -r .git/hooks")
    paths = [
        ".git/hooks/pre-commit",
        ".git/config",
        ".git/config.worktree",
        ".git/commondir",
        ".git/modules/lib/config",
    ]
    repository.is_shut("git config core.pager cat", *changing(*paths), "mv .git/config .git/old", "mv .git moved")


def test_write_lifts_the_protection_of_what_it_names_alone(repository):
    flags = ("--write", ".git/config", "--write", ".envrc", "--write", ".", "--write", ".git")
    repository.inside("git config core.pager cat; echo : > .envrc", *flags)
    assert (repository.folder / ".envrc").read_text() == ":\n"
    repository.is_shut(*changing(".git/hooks/pre-commit", ".mcp.json"), flags=flags)


def test_git_clones_commits_and_pushes_and_sees_no_placeholder(repository):
    repository.outside("git clone -q --bare . ../upstream.git && git remote add origin ../upstream.git")
    script = f"""
        test -z "$(git status --porcelain)"
        git checkout -qb change && {COMMIT} && git stash -q && git gc -q && git push -q origin change
        git clone -q ../upstream.git copy && cd copy && {COMMIT} && git push -q origin HEAD:other
    """
    repository.inside(script, "--write", "../upstream.git")
    assert repository.outside("git -C ../upstream.git log -1 --format=%an other") == "Backend Dev\n"
    assert repository.outside("git -C ../upstream.git ls-tree --name-only change") == "file\n"


@pytest.mark.parametrize("name", ["project", 'a [b] "c"*'])
def test_git_can_stash_and_clean_among_placeholders_and_ignores_no_other_repositorys_files(repository, name):
    repository.folder = repository.folder.rename(repository.folder.with_name(name))
    script = f"""
        {COMMIT} && echo changed >file && touch new && git stash -qu && test ! -e new
        git stash pop -q && test -e new && git clean -qfd && test ! -e new
        git init -q other && cd other && touch .envrc && git status --porcelain
    """
    assert repository.inside(script) == "?? .envrc\n"


def test_gits_global_settings_can_be_changed_inside_for_that_run_alone(repository):
    script = f"git config --global user.name lead && {COMMIT} && git log -1 --format=%an"
    assert (repository.inside(script), repository.outside("git config user.name")) == ("lead\n", "Backend Dev\n")


def test_a_submodule_can_be_committed_to_but_not_given_hooks(repository):
    add_submodule(repository, "libs/one")
    repository.inside(f"(cd libs/one && {COMMIT}) && git submodule status && git commit -qam update")
    own = [f".git/modules/libs/one/{name}" for name in ["hooks/pre-commit", "config", "config.worktree", "commondir"]]
    probes = changing(*own, ".git/modules/libs/two/config", "libs/one/.git")
    repository.is_shut(*probes, "mv libs moved", "mv .git/modules/libs .git/modules/moved")


@pytest.mark.parametrize("kind", ["worktree", "submodule"])
def test_a_folder_whose_history_is_kept_elsewhere_can_be_committed_to(repository, kind):
    main = repository.folder
    if kind == "worktree":
        repository.outside("git worktree add -q ../linked && git worktree add -q ../another")
        repository.folder, common = main.parent / "linked", main / ".git"
        own = [f"{common}/worktrees/{name}/commondir" for name in ["linked", "another"]]
    else:
        add_submodule(repository, "lib")
        repository.folder, common, own = main / "lib", main / ".git/modules/lib", []
    repository.inside(f"{COMMIT} && git commit -q --amend -m inside")
    assert repository.outside("git log -1 --format=%s") == "inside\n"
    repository.is_shut(f"cat {main}/file", *changing(f"{common}/hooks/pre-commit", f"{common}/config", *own, ".git"))


def test_a_git_file_cannot_lead_into_another_repository(repository):
    repository.outside("git worktree add -q ../linked")
    main, repository.folder = repository.folder, repository.home / "unrelated"
    for target in [".git", ".git/worktrees/linked"]:
        repository.write(".git", f"gitdir: {main / target}\n")
        repository.is_shut(f"cat {main}/.git/HEAD")


def test_hooks_and_settings_that_the_config_names_are_read_only(repository):
    repository.write("team.gitconfig", "[core]\nhooksPath = tools/hooks\n")
    repository.outside("git config include.path ../team.gitconfig && git config extensions.worktreeConfig true")
    repository.inside(COMMIT)
    repository.is_shut(*changing("tools/hooks/pre-commit", "team.gitconfig", ".git/config.worktree"))


def test_a_link_cannot_be_replaced_and_nor_can_what_it_leads_to(repository):
    repository.write("scripts/check.sh")
    repository.write("shared/envrc")
    repository.outside(
        "ln -s ../../scripts/check.sh .git/hooks/pre-push; ln -s shared/envrc .envrc; ln -s none .mcp.json"
    )
    repository.inside("touch scripts/other.sh; mv scripts/other.sh shared")
    probes = changing("scripts/check.sh", ".envrc", "none")
    repository.is_shut(*probes, "rm .envrc", "ln -sf file .mcp.json", "mv scripts moved", "mv shared also-moved")


def test_repositories_below_the_working_folder_or_named_are_protected_too(project):
    project.outside("git init -q services/api; git init -q ../library")
    project.write("services/web/.envrc")
    probes = changing("services/api/.git/config", "services/web/.envrc", "../library/.git/hooks/pre-commit")
    project.is_shut(*probes, "mv services/api services/old", "mv services old", flags=("--write", "../library"))


def test_placeholders_stay_until_the_last_run_ends_and_leave_git_working(repository):
    before = repository.files()
    with repository.session() as first, repository.session() as second:
        assert repository.outside("git --no-optional-locks status --porcelain") == ""
        placeholder = (repository.folder / ".git/commondir").stat().st_ino
        first.finish()
        assert (repository.folder / ".git/commondir").stat().st_ino == placeholder
        assert not any(second.succeeds(probe) for probe in changing(".envrc", ".git/commondir"))
        second.finish()
    assert repository.files() == before


def test_the_next_run_removes_what_a_killed_one_left(repository):
    before = repository.files()
    with repository.session() as killed:
        killed.process.kill()
    assert repository.outside("git --no-optional-locks status --porcelain") == ""
    repository.inside("true")
    assert repository.files() == before
