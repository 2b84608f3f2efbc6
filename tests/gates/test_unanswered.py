"""Nobody answers. This file's name sorts last, so that the wait has passed while the other files ran."""

from gates.gate import LONGEST_WAIT
from support.replies import refused
from support.waiting import PATIENCE, wait_for


def test_an_unanswered_request_runs_nothing(left_waiting):
    gate, request, call = left_waiting
    assert call.result(LONGEST_WAIT + PATIENCE).code == "approval_lapsed"
    refused(gate.api.admin.post(f"/v1/requests/{request['id']}", decision="allow"), 404)
    (event,) = wait_for(lambda: gate.api.audit(event_type="approval_lapsed"), "the lapse to be audited")
    assert event["request_id"] == request["id"]
    assert gate.requests == gate.received == []
