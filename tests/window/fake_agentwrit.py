"""A stand-in for an AgentWrit 2.0 broker: its admin routes and their shapes, and a plain 404 for all else.

Agents do not call it. Its methods leave the audit events that their calls would.
"""

import json
import secrets
import threading
from dataclasses import dataclass
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from support.broker import ADMIN_SECRET

LEVELS = {"token", "agent", "task", "chain"}
APPS = "/v1/admin/apps"


@dataclass
class Agent:
    id: str
    task: str
    jti: str

    @property
    def title(self) -> str:
        return f"orch {self.id.rsplit('/', 1)[1][:6]}"

    @property
    def facts(self) -> dict:
        return {"agent_id": self.id, "task_id": self.task, "orch_id": "orch"}


class FakeAgentWrit:
    """A context manager."""

    def __enter__(self) -> "FakeAgentWrit":
        self.apps: dict[str, dict] = {}
        self.events: list[dict] = []
        self.admin_tokens: set[str] = set()
        self.revocations: list[tuple[str, str]] = []
        self.launch_tokens: dict[str, dict] = {}
        self.client_secrets: list[str] = []
        self.not_found: set[str] = set()
        self.confirms = True
        self._lock = threading.RLock()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._server.broker = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()
        return self

    def __exit__(self, *_) -> None:
        self._server.shutdown()
        self._server.server_close()

    def record(self, event_type: str, detail: str, outcome: str = "success", **facts) -> None:
        with self._lock:
            links = {"hash": secrets.token_hex(32), "prev_hash": self.events[-1]["hash"] if self.events else "0" * 64}
            head = {"id": f"evt-{len(self.events) + 1:06}", "timestamp": now("%S.%f123"), "event_type": event_type}
            self.events.append({**head, **facts, "detail": detail, "outcome": outcome, **links})

    def app(self, name: str, *scopes: str) -> dict:
        app = {"app_id": f"app-{name}-{secrets.token_hex(3)}", "name": name, "client_id": f"c-{secrets.token_hex(6)}"}
        app |= {"scopes": scopes, "token_ttl": 1800, "status": "active", "created_at": now(), "updated_at": now()}
        self.apps[app["app_id"]] = app
        self.record("app_registered", f"app={name} client_id={app['client_id']} scopes={listed(scopes)} token_ttl=1800")
        return app

    def agent(self, app: dict, task: str, *scopes: str, ttl: int = 300) -> Agent:
        agent = Agent(f"spiffe://agentwrit.local/agent/orch/{task}/{secrets.token_hex(8)}", task, secrets.token_hex(16))
        under = f"app_id={app['app_id']}"
        self.record("agent_registered", f"Agent registered with scope {listed(scopes)} {under}", **agent.facts)
        self.record("token_issued", f"Token issued, jti={agent.jti}, ttl={ttl} {under}", **agent.facts)
        return agent

    def delegate(self, source: Agent, to: Agent, *scopes: str) -> None:
        facts = source.facts | {"agent_id": to.id, "deleg_depth": 1, "deleg_chain_hash": secrets.token_hex(32)}
        detail = f"delegation from {source.id} to {to.id} scope={listed(scopes)} depth=1"
        self.record("delegation_created", detail, **facts)

    def refuse_delegation(self, source: Agent, to: Agent, asked: str, held: str) -> None:
        kind = "delegation_attenuation_violation"
        detail = f"{kind} | delegator={source.id} | target={to.id} | requested=[{asked}] | allowed=[{held}]"
        self.record(kind, detail, "denied", **source.facts)

    def renew(self, agent: Agent) -> None:
        agent.jti = secrets.token_hex(16)
        self.record("token_renewed", f"token renewed for agent={agent.id} new_jti={agent.jti}", **agent.facts)

    def release(self, agent: Agent) -> None:
        self.record("token_released", f"token released | jti={agent.jti}", **agent.facts)

    def answer(self, method: str, path: str, query: dict, token: str, body: dict) -> tuple[int, dict] | None:
        app = self.apps.get(path.removeprefix(f"{APPS}/"))
        routes = {
            ("GET", APPS): lambda: (200, {"apps": list(self.apps.values()), "total": len(self.apps)}),
            ("POST", APPS): lambda: self._register(body),
            ("PUT", f"{APPS}/id"): lambda: self._update(app, body),
            ("DELETE", f"{APPS}/id"): lambda: self._deregister(app),
            ("POST", "/v1/admin/launch-tokens"): lambda: self._launch(body),
            ("POST", "/v1/revoke"): lambda: self._revoke(body["level"], body["target"]),
            ("GET", "/v1/audit/events"): lambda: self._page(int(query.get("offset", 0)), int(query.get("limit", 100))),
        }
        with self._lock:
            if (method, path) == ("GET", "/v1/health"):
                counts = {"uptime": 0, "audit_events_count": len(self.events)}
                return 200, {"status": "ok", "version": "2.0.0", "db_connected": True, **counts}
            if (method, path) == ("POST", "/v1/admin/auth"):
                return self._log_in(body["secret"])
            if route := routes.get((method, f"{APPS}/id" if app else path)):
                return route() if token in self.admin_tokens else problem(401, "unauthorized")
            self.not_found.add(path)
            return None

    def _log_in(self, secret: str):
        if secret != ADMIN_SECRET:
            return problem(401, "unauthorized")
        self.admin_tokens.add(token := secrets.token_hex(16))
        self.record("admin_auth", "an admin signed in")
        return 200, {"access_token": token, "expires_in": 300, "token_type": "Bearer"}

    def _register(self, body: dict):
        app = self.app(body["name"], *body["scopes"])
        self.client_secrets.append(secret := secrets.token_hex(32))
        reply = {name: app[name] for name in ("app_id", "client_id", "scopes", "token_ttl")}
        return 201, reply | {"name": "", "status": "", "client_secret": secret}

    def _update(self, app: dict, body: dict):
        app |= {name: value for name, value in body.items() if value is not None}
        self.record("app_updated", f"app_id={app['app_id']} updated_by=admin")
        return 200, app

    def _deregister(self, app: dict):
        app["status"] = "inactive"
        self.record("app_deregistered", f"app_id={app['app_id']} name={app['name']} deregistered_by=admin")
        empty = {"name": "", "client_id": "", "scopes": None, "token_ttl": 0}
        return 200, {"app_id": app["app_id"], "status": "inactive", "deregistered_at": now(), **empty}

    def _launch(self, body: dict):
        self.launch_tokens[token := secrets.token_hex(32)] = body
        policy = {"allowed_scope": body["allowed_scope"], "max_ttl": body["max_ttl"]}
        return 201, {"launch_token": token, "expires_at": now(), "policy": policy}

    def _revoke(self, level: str, target: str):
        if level not in LEVELS:
            return problem(400, "invalid_request")
        if self.confirms:
            self.revocations.append((level, target))
            self.record("token_revoked", f"revoked at level={level} target={target}", agent_id=target)
        return 200, {"revoked": self.confirms, "level": level, "target": target, "count": 1}

    def _page(self, offset: int, limit: int):
        events = self.events[offset : offset + min(limit, 1000)]
        return 200, {"events": events, "total": len(self.events), "offset": offset, "limit": limit}


class Handler(BaseHTTPRequestHandler):
    def serve(self) -> None:
        url, token = urlsplit(self.path), self.headers.get("Authorization", "").removeprefix("Bearer ")
        body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "{}")
        answer = self.server.broker.answer(self.command, url.path, dict(parse_qsl(url.query)), token, body)
        status, content = (answer[0], json.dumps(answer[1])) if answer else (404, "404 page not found\n")
        self.send_response(status)
        self.send_header("Content-Type", "application/json" if answer else "text/plain; charset=utf-8")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content.encode())

    do_GET = do_POST = do_PUT = do_DELETE = serve

    def log_message(self, *_) -> None:
        pass


def problem(status: int, code: str):
    fields = {"title": code, "status": status, "detail": code, "instance": "", "error_code": code, "request_id": "0"}
    return status, {"type": f"urn:agentwrit:error:{code}", **fields}


def now(seconds: str = "%S") -> str:
    return datetime.now(UTC).strftime(f"%Y-%m-%dT%H:%M:{seconds}Z")


def listed(scopes) -> str:
    return f"[{' '.join(scopes)}]"
