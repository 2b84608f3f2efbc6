"""The Windows installer keeps out of the data folder, which is `lanyard` in %LOCALAPPDATA%."""

import json

from support.broker import ROOT

CONFIG = json.loads((ROOT / "tauri.conf.json").read_text())


def test_the_program_is_installed_elsewhere():
    """Tauri's other modes can install into %LOCALAPPDATA%, under the product's name."""
    assert CONFIG["bundle"]["windows"]["nsis"]["installMode"] == "perMachine"
    assert "windows" not in json.loads((ROOT / "packaging/bundle.json").read_text())["bundle"]


def test_the_uninstaller_deletes_another_folder():
    """It offers to delete the folder of %LOCALAPPDATA% that has the app's identifier as its name."""
    assert CONFIG["identifier"].casefold() != "lanyard"
