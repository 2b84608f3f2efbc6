"""The chain's outline, where it has least room."""

from support.waiting import wait_for

SCOPES = ["read:warehouse/inventory:*", "read:warehouse/shipments:*", "write:payroll:*"]


def test_no_scope_is_pushed_out_of_its_row(display, page, api):
    api.app(*SCOPES).agent(*SCOPES)
    display.resize_window(960, 600)
    wait_for(lambda: page.run("return innerWidth") == 960, "the window to resize")
    page.click("Outline")
    page.select("Agent")
    page.sees("Holder")
    assert len(page.texts("[role=treeitem] code")) == 3 * len(SCOPES)
    assert page.overflowing("[role=treeitem] .rest") == []
