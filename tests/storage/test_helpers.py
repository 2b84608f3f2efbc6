"""The tests' own S3 clients cannot leave this computer."""

import pytest

from support.s3 import on_loopback


@pytest.mark.parametrize("endpoint", [None, "", "127.0.0.1:7312", "https://s3.invalid", "http://127.0.0.1.invalid"])
def test_an_endpoint_that_is_not_on_loopback_is_refused(endpoint):
    with pytest.raises(ValueError, match="stays on loopback"):
        on_loopback(endpoint)
