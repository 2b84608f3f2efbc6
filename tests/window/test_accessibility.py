"""Every view of the scenarios is checked by axe-core, in light and dark, in the smallest window."""

import pytest

from support.broker import ROOT
from support.waiting import wait_for
from window.page import CONTROL, ESCAPE, TAB
from window.scenarios import SCENARIOS

AXE = ROOT / "ui/node_modules/axe-core/axe.min.js"
# The dark look is turned on in the page, since the system's cannot change under a running window.
CHECK = """(async () => {
  const rules = [...document.styleSheets].flatMap((sheet) => [...sheet.cssRules]);
  window.dark ??= rules.find((rule) => rule.media?.mediaText.includes("dark"));
  const inLight = await axe.run({ resultTypes: ["violations"] });
  dark.media.mediaText = "all";
  const inDark = await axe.run({ resultTypes: ["violations"], runOnly: ["color-contrast"] });
  dark.media.mediaText = "not all";
  return [...inLight.violations, ...inDark.violations]
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`));
})()"""


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_nothing_is_inaccessible_or_spills_over(desktop, page, api, display, scenario):
    display.resize_window(960, 600)
    wait_for(lambda: page.run("return innerWidth") == 960, "the window to resize")
    found = {}
    for view in SCENARIOS[scenario](page, api, desktop):
        # Going to another broker loads the page afresh.
        if not page.run("return 'axe' in window"):
            page.run(AXE.read_text())
        if faults := page.run_async(CHECK) + page.overflowing("main, .screen, form > *"):
            found[view] = faults
    assert found == {}


def test_shortcuts_and_a_dialog_that_keeps_the_focus(page, api):
    page.press(CONTROL + "3")
    page.sees("No gates yet")
    page.press(CONTROL + "/")
    page.sees("Turn remediation off")
    page.press(ESCAPE)
    page.sees("No gates yet")

    api.switch(True)
    wait_for(page.is_switch_on, "the switch to go on")
    page.press(CONTROL + "e")
    page.sees("Create and copy")
    for _ in range(8):
        page.press(TAB)
        assert page.run("return !document.activeElement.closest('.shell')")
    page.press(CONTROL + ".")
    wait_for(lambda: not api.is_switch_on(), "the switch to go off")
