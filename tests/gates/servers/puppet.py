"""A stdio MCP server that writes down all it receives, and misbehaves when told to.

usage: puppet.py FOLDER. It reads FOLDER/script.json and appends to FOLDER/journal.
Every tool does the same: whatever its `do` argument names, of the functions marked `@act`.
"""

import json
import os
import signal
import sys
import time
from pathlib import Path
from queue import Queue
from threading import Lock, Thread

FOLDER = Path(sys.argv[1])
SCRIPT = json.loads((FOLDER / "script.json").read_text())
STATELESS = "2026-07-28"
# No process of a failed test lingers for longer.
LONGEST_LIFE = 150
SUBSCRIPTION = "io.modelcontextprotocol/subscriptionId"
ACTS, output = {}, Lock()
# The client's answers to `ask`, and the id of each `subscriptions/listen`.
answers, listeners = Queue(), []


def note(**entry) -> None:
    with (FOLDER / "journal").open("ab", buffering=0) as journal:
        journal.write(f"{json.dumps({'pid': os.getpid(), **entry})}\n".encode())


def write(line: bytes) -> None:
    with output:
        sys.stdout.buffer.write(line + b"\n")
        sys.stdout.buffer.flush()


def send(**message) -> None:
    write(json.dumps({"jsonrpc": "2.0", **message}).encode())


def answer(request: dict, **result) -> None:
    if SCRIPT["version"] == STATELESS:
        result = {"resultType": "complete", "ttlMs": 0, "cacheScope": "private", **result}
    send(id=request["id"], result=result)


def fail(request: dict, code: int, message: str, **more) -> None:
    send(id=request["id"], error={"code": code, "message": message, **more})


def wait_for_release() -> None:
    while not (FOLDER / "release").exists():
        time.sleep(0.01)


def act(function):
    ACTS[function.__name__] = function
    return function


@act
def say(request, text="done", times=1, **_):
    answer(request, content=[{"type": "text", "text": text * times}])


@act
def say_everywhere(request, text, **_):
    progress(request, 1, text)
    resource = {"type": "resource", "resource": {"uri": "puppet://note", "text": text}}
    content = [{"type": "text", "text": text}, resource]
    answer(request, content=content, structuredContent={"deep": [{text: text}]}, _meta={"note": text})


@act
def say_raw(request, result, **_):
    """`result` is JSON text."""
    write(f'{{"jsonrpc": "2.0", "id": {request["id"]}, "result": {result}}}'.encode())


@act
def chatter(request, **_):
    """Reports more progress than a connection's buffers hold, and never answers."""
    for step in range(400):
        progress(request, step, "x" * 50_000)
    note(has_chattered=True)


@act
def error(request, text, **_):
    fail(request, -32050, text, data={"detail": text})


@act
def crash(_request, text="", **_):
    # A byte at a time, so that no one read holds all of it.
    for byte in f"{text}\n".encode():
        os.write(2, bytes([byte]))
        time.sleep(0.001)
    os._exit(3)


@act
def hold(request, token="released", **_):
    """Answers once it is released: with its token argument, if it has one."""
    progress(request, 1, "holding")
    wait_for_release()
    say(request, token)


@act
def ignore(_request, **_):
    pass


@act
def freeze(_request, **_):
    os.kill(os.getpid(), signal.SIGSTOP)


@act
def work(request, steps, pause, **_):
    for step in range(1, steps + 1):
        time.sleep(pause)
        progress(request, step, "working")
    say(request)


@act
def junk(request, text="Server ready!", **_):
    for line in (b"", b"\xff\xfe\x00", b"[1, 2]", b'{"jsonrpc": "2.0", "id": 987654321, "result": {}}', text.encode()):
        write(line)
    say(request)


@act
def flood(request, **_):
    for block in (b"noise\n" * 200_000, b"x" * 8_000_000):
        sys.stderr.buffer.write(block)
    sys.stderr.flush()
    say(request)


@act
def ask_client(_request, method, params, **_):
    send(id="asked", method=method, params=params)


@act
def ask(request, method, params, **_):
    """Asks its client in the way of its revision, and says the response as JSON."""
    if SCRIPT["version"] != STATELESS:
        ask_client(request, method, params)
        response = answers.get()
        return say(request, json.dumps({name: response[name] for name in ("result", "error") if name in response}))
    if request["params"].get("requestState") == "asked":
        return say(request, json.dumps({"result": request["params"]["inputResponses"]["question"]}))
    question = {"method": method, "params": params}
    return answer(request, resultType="input_required", inputRequests={"question": question}, requestState="asked")


@act
def notify(request, notices, is_late=False, **_):
    """Sends each of `notices`, a kind and its params, before its answer or after. Stateless changes go to listeners."""
    if is_late:
        say(request)
        wait_for_release()
    for kind, params in notices:
        is_change = SCRIPT["version"] == STATELESS and kind.endswith(("list_changed", "updated"))
        for meta in [{"_meta": {SUBSCRIPTION: listener}} for listener in listeners] if is_change else [{}]:
            send(method=f"notifications/{kind}", params=params | meta)
    if not is_late:
        say(request)


@act
def start_task(request, task_id, **_):
    task = {"taskId": task_id, "status": "working"}
    answer(request, **{"resultType": "task", **task} if SCRIPT["version"] == STATELESS else {"task": task})


@act
def sleep(request, seconds, **_):
    """Reads nothing meanwhile, as a serial server does."""
    time.sleep(seconds)
    note(has_slept=True)
    say(request)


@act
def pid(request, **_):
    say(request, str(os.getpid()))


@act
def spawn(request, **_):
    """Leaves a child behind, and from now on neither of them ends when asked nicely."""
    for polite in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
        signal.pthread_sigmask(signal.SIG_BLOCK, [polite])
    SCRIPT["stubborn"] = True
    say(request, str(os.posix_spawn("/bin/sleep", ["sleep", str(LONGEST_LIFE)], {})))


def progress(request: dict, step: int, message: str) -> None:
    if (token := request["params"].get("_meta", {}).get("progressToken")) is not None:
        send(method="notifications/progress", params={"progressToken": token, "progress": step, "message": message})


def list_tools(request: dict) -> None:
    """Two to a page."""
    tools = json.loads((FOLDER / "script.json").read_text())["tools"]
    start = int(request.get("params", {}).get("cursor", 0))
    answer(request, tools=tools[start : start + 2], **{"nextCursor": str(start + 2)} if tools[start + 2 :] else {})


def serve(request: dict) -> None:
    method, params, version = request["method"], request.get("params", {}), SCRIPT["version"]
    about = {name: SCRIPT[name] for name in ("capabilities", "instructions")}
    if version == STATELESS and params.get("_meta", {}).get("io.modelcontextprotocol/protocolVersion") != version:
        asked = params.get("protocolVersion", "")
        return fail(request, -32022, "Unsupported protocol version", data={"supported": [version], "requested": asked})
    match method:
        case _ if method in SCRIPT["results"]:
            return answer(request, **SCRIPT["results"][method])
        case "subscriptions/listen":
            listeners.append(request["id"])
            acknowledged = {"notifications": params["notifications"], "_meta": {SUBSCRIPTION: request["id"]}}
            return send(method="notifications/subscriptions/acknowledged", params=acknowledged)
        case "server/discover" if version == STATELESS:
            return answer(request, supportedVersions=[version], **about)
        case "initialize" if version != STATELESS:
            return answer(request, protocolVersion=version, serverInfo={"name": "puppet", "version": "1"}, **about)
        case "ping" if version != STATELESS:
            return answer(request)
        case "tools/list":
            return list_tools(request)
        case "tools/call":
            arguments = params.get("arguments") or {}
            action = ACTS[arguments.get("do", "say")]
            if action in (hold, work, ask) or arguments.get("is_late"):
                return Thread(target=action, args=[request], kwargs=arguments, daemon=True).start()
            return action(request, **arguments)
        case "resources/list":
            return answer(request, resources=[{"uri": "puppet://note", "name": "note"}])
        case "resources/read":
            return answer(request, contents=[{"uri": params["uri"], "text": SCRIPT["instructions"]}])
        case "prompts/get":
            message = {"role": "user", "content": {"type": "text", "text": SCRIPT["instructions"]}}
            return answer(request, messages=[message])
    return fail(request, -32601, "Method not found")


signal.alarm(LONGEST_LIFE)
note(started={"env": dict(os.environ), "cwd": str(Path.cwd()), "arguments": sys.argv[2:]})
if SCRIPT.get("starts_on_release"):
    wait_for_release()
if SCRIPT["banner"]:
    write(SCRIPT["banner"].encode())
for line in sys.stdin:
    received = json.loads(line)
    note(message=received, line=line[:2000])
    if "id" in received and "method" in received and received["method"] not in SCRIPT["deaf_to"]:
        serve(received)
    elif "method" not in received:
        answers.put(received)
    elif received["method"] == "notifications/cancelled" and received["params"]["requestId"] in listeners:
        listeners.remove(received["params"]["requestId"])
time.sleep(SCRIPT.get("saves_for", 0))
note(has_saved=True)
if SCRIPT.get("stubborn"):
    time.sleep(LONGEST_LIFE)
