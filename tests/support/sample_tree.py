"""One credential of every kind, arranged so that each way of revoking ends a different set."""

from support.api import Api
from support.callers import CUSTOMERS, DATA, LOGS, unique


class SampleTree:
    """
    app ─ app_token ┬ (launch) ─ lead ─ to_worker ─ to_checker
                    ├ (launch) ─ worker ─ from_worker
                    ├ (launch) ─ checker
                    └ unused, a launch token
    other_app ─ other_token ─ (launch) ─ stranger ─ from_stranger, held by worker
    edit

    `lead` and `checker` share a task.
    """

    def __init__(self, api: Api):
        self.api, self.task = api, unique("task")
        self.app_token, self.other_token = api.app(), api.app()
        self.lead = self.app_token.agent(DATA, task_id=self.task)
        self.worker = self.app_token.agent(LOGS)
        self.checker = self.app_token.agent(CUSTOMERS, task_id=self.task)
        self.unused = self.app_token.launch_token(DATA)
        self.stranger = self.other_token.agent(DATA)
        self.to_worker = self.lead.delegate(self.worker, DATA)
        self.to_checker = self.to_worker.delegate(self.checker, CUSTOMERS)
        self.from_worker = self.worker.delegate(self.checker, LOGS)
        self.from_stranger = self.stranger.delegate(self.worker, CUSTOMERS)
        self.edit = api.edit_token()

        by_jti = {node["jti"]: node["id"] for node in api.credentials()}
        self.node_ids = {name: by_jti[getattr(self, name).jti] for name in JWTS} | {"unused": self.unused.id}

    def ended(self, api: Api | None = None) -> set[str]:
        """The names of those that have ended, on which the tree and the tokens themselves must agree."""
        api = api or self.api
        live = {node["id"] for node in api.credentials(state="live")}
        ended = {name for name, node_id in self.node_ids.items() if node_id not in live}
        assert {name for name in JWTS if not api.bearer(getattr(self, name).token).is_valid()} == ended & JWTS
        return ended


FROM_LEAD = {"to_worker", "to_checker"}
UNDER_APP = FROM_LEAD | {"app_token", "lead", "worker", "checker", "unused", "from_worker"}
EVERYTHING = UNDER_APP | {"other_token", "stranger", "from_stranger", "edit"}
JWTS = EVERYTHING - {"unused"}
