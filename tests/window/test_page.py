"""Tests of the driver that the other tests rely on."""

import pytest

# As the mouse goes down on the lower button, the upper one takes its place.
SHIFTING_BUTTONS = """
window.pressed = [];
const column = document.body.appendChild(document.createElement("div"));
Object.assign(column.style, { position: "fixed", top: "300px", left: "400px", zIndex: 9, display: "grid" });
for (const name of ["Upper", "Lower"]) {
  const button = column.appendChild(document.createElement("button"));
  Object.assign(button, { textContent: name, onclick: () => pressed.push(name) });
}
const shift = () => (column.style.top = `${300 + column.firstChild.offsetHeight}px`);
addEventListener("mousedown", shift, { capture: true, once: true });
"""


def test_a_click_on_a_button_that_moves_fails_and_presses_nothing(page):
    page.run(SHIFTING_BUTTONS)
    with pytest.raises(AssertionError, match="'Lower' moved as it was clicked"):
        page.click("Lower")
    assert page.run("return pressed") == []
