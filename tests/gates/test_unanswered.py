"""A request that nobody answers. It has a file to itself, so that other files run during its wait."""

import pytest

from gates.gate import LONGEST_WAIT, HttpGate
from support.replies import refused
from support.waiting import PATIENCE, wait_for


@pytest.mark.slow
def test_an_unanswered_request_runs_nothing(broker, web):
    gate = HttpGate(broker.start(LANYARD_ALLOW_REMEDIATION="true"), web, ask=True)
    gate.api.http.timeout = LONGEST_WAIT + PATIENCE
    call = gate.start(gate.CHANGE, gate.reader)
    (request,) = wait_for(lambda: gate.requests, "the request")

    assert call.result(LONGEST_WAIT + PATIENCE).code == "approval_lapsed"
    refused(gate.api.admin.post(f"/v1/requests/{request['id']}", decision="allow"), 404)
    (event,) = wait_for(lambda: gate.api.audit(event_type="approval_lapsed"), "the lapse to be audited")
    assert event["request_id"] == request["id"]
    assert gate.requests == gate.received == []
