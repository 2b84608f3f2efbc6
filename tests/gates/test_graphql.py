"""A gate that speaks GraphQL tells queries from all else, however they are sent."""

import json
from urllib.parse import quote

import pytest

from gates.gate import ALLOWED, HttpGate

QUERY, MUTATION = "query { me { id } }", "mutation { removeRepo(id: 1) }"
PERSISTED = {"persistedQuery": {"version": 1, "sha256Hash": "ab"}}


def post(body, path="/graphql", media="application/json"):
    return "POST", path, body if isinstance(body, str) else json.dumps(body), media


def get(query):
    return "GET", f"/graphql?{query}", None, None


READS = {
    "json": post({"query": QUERY, "variables": {"a": 1}, "operationName": None}),
    "at the gate's own URL": post({"query": QUERY}, ""),
    "from Apollo Client": post({"query": QUERY, "extensions": {"clientLibrary": {"name": "apollo"}}}),
    "a batch": post([{"query": QUERY}, {"query": "{ a }"}], media="application/json; charset=utf-8"),
    "bare": post(QUERY, media="application/graphql"),
    "get": get(f"query={quote(QUERY)}&variables={quote('{}')}"),
}
EDITS = {
    "json": post({"query": MUTATION}),
    "beside a query": post({"query": "query A { a } mutation B { b }", "operationName": "A"}),
    "in a batch": post([{"query": QUERY}, {"query": MUTATION}]),
    "an empty batch": post([]),
    "get": get(f"query={quote(MUTATION)}"),
    "get, twice": get(f"query={quote(QUERY)}&query={quote(MUTATION)}"),
    "get, after a semicolon": get(f"query={quote(QUERY + '#')};query={quote(MUTATION)}"),
    "in the URL of a post": post({"query": QUERY}, f"/graphql?query={quote(MUTATION)}"),
    "in another case": post({"query": QUERY, "Query": MUTATION}),
    "as a form": post({"query": f"{QUERY}#&query={MUTATION}&"}, media="application/x-www-form-urlencoded"),
    "in another charset": post({"query": QUERY}, media="application/json; charset=utf-7"),
    "persisted": post({"query": QUERY, "extensions": PERSISTED}),
    "persisted, by get": get(f"extensions={quote(json.dumps(PERSISTED))}"),
    "persisted, by id": post({"query": QUERY, "documentId": "7"}),
    "at another route": post({"query": QUERY}, "/repos/a/b/forks"),
    "not GraphQL": post({"query": "{ a"}),
}


@pytest.fixture
def gate(api, web):
    api.switch(True)
    return HttpGate(api, web, speaks="graphql", read_only=["POST /graphql"])


def verdict(gate, holder, request):
    method, path, body, media = request
    sent = len(gate.upstream.requests)
    headers = holder.headers | ({"Content-Type": media} if media else {})
    reply = gate.api.http.request(method, gate.endpoint + path, content=body, headers=headers)
    assert len(gate.upstream.requests) - sent == reply.is_success
    return ALLOWED if reply.is_success else reply.json()["error_code"]


def test_only_a_document_of_queries_passes_with_the_switch_off(api, gate):
    token = gate.edit_token()
    api.switch(False)
    assert {name: verdict(gate, gate.reader, sent) for name, sent in READS.items()} == dict.fromkeys(READS, ALLOWED)
    refusals = {name: verdict(gate, token, sent) for name, sent in EDITS.items()}
    assert refusals == dict.fromkeys(EDITS, "remediation_disabled")
    api.switch(True)
    assert {verdict(gate, token, sent) for sent in EDITS.values()} == {ALLOWED}


@pytest.mark.parametrize("test", [{"only": ["addComment"]}, {"never": ["removeRepo", "b"]}])
def test_a_rule_on_fields_sees_through_aliases_and_fragments(gate, test):
    token = gate.edit_token(rules=[{"calls": "edit", "arguments": ["fields"], **test}])
    assert verdict(gate, token, post({"query": "mutation { removeRepo: addComment }"})) == ALLOWED
    hidden = [
        post({"query": "mutation { addComment: removeRepo }"}),
        post({"query": "mutation { addComment ...F } fragment F on Mutation { ... { removeRepo } }"}),
        post({"documentId": "7", "fields": ["addComment"]}),
    ]
    assert {verdict(gate, token, sent) for sent in [*hidden, *EDITS.values()]} == {"rule_violation"}


def test_a_rule_judges_the_variables_of_each_request(gate):
    token = gate.edit_token(rules=[{"calls": "edit", "arguments": ["variables.amount"], "at_most": 100}])
    small, large = (
        {"query": "mutation($amount: Int) { pay(amount: $amount) }", "variables": {"amount": n}} for n in (100, 101)
    )
    by_get = get(f"query={quote(large['query'])}&variables={quote(json.dumps(large['variables']))}")
    assert {verdict(gate, token, post(body)) for body in (small, [small, small])} == {ALLOWED}
    refused = [post(large), post([small, large]), post([small, {"query": MUTATION}]), by_get]
    assert {verdict(gate, token, sent) for sent in refused} == {"rule_violation"}
