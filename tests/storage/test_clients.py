"""The AWS CLI and rclone, with nothing but an endpoint and a token, on both back ends."""

import random
import subprocess
import sys
from pathlib import Path

import pytest

from docs import manual
from support.broker import ADMIN_SECRET, BINARIES, environment
from support.s3 import AWS_ISOLATION, BUCKET, MIB, on_loopback, status

pytestmark = pytest.mark.slow

FILES = {"a.txt": b"a", "empty": b"", "deep/er/é +%.bin": random.randbytes(9 * MIB)}
# Starting the AWS CLI takes seconds on a loaded machine.
PATIENCE = 120


@pytest.fixture
def folder(tmp_path):
    for name, content in FILES.items():
        (tmp_path / "up" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "up" / name).write_bytes(content)
    return tmp_path


def runner(folder, command: list[str], **variables: str):
    env = environment(folder, LANG="C.UTF-8", **AWS_ISOLATION, **variables)

    def run(*arguments: str, succeeds: bool = True) -> str:
        done = subprocess.run(
            [*command, *arguments], env=env, cwd=folder, capture_output=True, text=True, timeout=PATIENCE
        )
        assert (done.returncode == 0) == succeeds, done.stderr
        return done.stdout if succeeds else done.stderr

    return run


def downloaded(folder) -> dict[str, bytes]:
    down = folder / "down"
    return {str(path.relative_to(down)): path.read_bytes() for path in down.rglob("*") if path.is_file()}


def test_the_aws_cli(fenced, owner, folder):
    aws = runner(
        folder,
        [sys.executable, "-m", "awscli", "--endpoint-url", on_loopback(fenced.endpoint), "s3"],
        AWS_ACCESS_KEY_ID=f"JWT:{fenced.token}",
        AWS_SECRET_ACCESS_KEY="unused",
        AWS_DEFAULT_REGION="us-east-1",
    )
    owner.put("private/x")
    aws("sync", "up", f"s3://{BUCKET}/ai/up")
    aws("mv", "--recursive", f"s3://{BUCKET}/ai/up", f"s3://{BUCKET}/ai/moved")
    aws("sync", f"s3://{BUCKET}/ai/moved", "down")
    assert downloaded(folder) == FILES
    assert "AccessDenied" in aws("cp", "up/a.txt", f"s3://{BUCKET}/private/x", succeeds=False)
    aws("rm", "--recursive", f"s3://{BUCKET}")
    assert (owner.keys(), owner.get("private/x")) == (["private/x"], b"data")


def test_rclone(either_api, fenced, owner, folder):
    rclone = runner(
        folder,
        ["rclone", "--s3-upload-cutoff=5M", "--s3-copy-cutoff=5M"],
        RCLONE_CONFIG_LANYARD_TYPE="s3",
        RCLONE_CONFIG_LANYARD_PROVIDER="Other",
        RCLONE_CONFIG_LANYARD_ENDPOINT=on_loopback(fenced.endpoint),
        RCLONE_CONFIG_LANYARD_ACCESS_KEY_ID=f"JWT:{fenced.token}",
        RCLONE_CONFIG_LANYARD_SECRET_ACCESS_KEY="unused",
    )
    owner.put("private/x")
    rclone("sync", "up", f"lanyard:{BUCKET}/ai/up")
    rclone("move", f"lanyard:{BUCKET}/ai/up", f"lanyard:{BUCKET}/ai/moved")
    rclone("check", "up", f"lanyard:{BUCKET}/ai/moved")
    rclone("copy", f"lanyard:{BUCKET}/ai/moved", "down")
    assert downloaded(folder) == FILES
    assert rclone("lsf", f"lanyard:{BUCKET}/ai/") == "moved/\n"
    # A sync deletes every local file that the listing lacks.
    for _ in range(2):
        rclone("sync", f"lanyard:{BUCKET}", "down")
        assert downloaded(folder) == {f"ai/moved/{name}": content for name, content in FILES.items()}
    assert either_api.audit(event_type="storage_refused", node_id=fenced.jti) == []

    assert "AccessDenied" in rclone("lsf", f"lanyard:{BUCKET}/private/", succeeds=False)
    rclone("delete", f"lanyard:{BUCKET}/ai/")
    assert owner.keys() == ["private/x"]


def test_the_manuals_snippets_work_as_pasted(api, tmp_path):
    env = environment(tmp_path, LANYARD_URL=api.url, LANYARD_ADMIN_SECRET=ADMIN_SECRET, **AWS_ISOLATION)
    env["PATH"] = f"{BINARIES}:{Path(sys.executable).parent}:{env['PATH']}"
    mint, put, *listings = (step for step in manual.examples("docs/storage.md") if step.language)
    assert len(listings) == 2
    for listing in listings:
        listing.output = "…5 hello.txt"
    manual.run([mint, put, *listings], env, {"http://127.0.0.1:7312": on_loopback(status(api)["gateway"]["endpoint"])})
