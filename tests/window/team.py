"""A window that is signed in as a person, and what it offers them."""

from support.api import Api
from support.people import Person
from support.replies import ok
from window.page import Page
from window.remote import add

READ, EDIT = "read:gate/shop:*", "edit:gate/shop:*"


def sign_in(page: Page, api: Api, person: Person, broker_name: str = "Team") -> None:
    """The window's own broker serves as the remote one."""
    add(page, broker_name, api.url, secret=person.secret)
    page.sees(f"{person.name} ·")


def people(api: Api) -> dict[str, dict]:
    return {person["name"]: person for person in ok(api.admin.get("/v1/people"))["people"]}


def can_sign_in(api: Api, secret: str) -> bool:
    return api.anyone.post("/v1/admin/auth", secret=secret).is_success


def screens(page: Page) -> list[str]:
    return page.texts("nav > button.screen")


def buttons(page: Page, within: str = "main", state: str = ":enabled") -> set[str]:
    return set(page.run("return all(arguments[0]).map(e => e.ariaLabel ?? said(e))", f"{within} button{state}"))
