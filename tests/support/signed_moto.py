"""moto's S3 on a free loopback port, behind the check of SigV4 signatures that moto leaves out.

Usage: signed_moto.py ACCESS_KEY SECRET_KEY REGION

It refuses every key that ends in `/closed`, as a bucket's policy might. The start of a bucket's name gives it a quirk:

    careless   Ignores conditions and checksums
    temporary  Needs the session token `session-of-BUCKET`
"""

import io
import logging
import re
import sys
import threading

from botocore.auth import S3SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
from moto.server import create_backend_app
from werkzeug.serving import make_server
from werkzeug.wrappers import Request, Response

access_key, secret_key, region = sys.argv[1:]
signer = S3SigV4Auth(Credentials(access_key, secret_key), "s3", region)
moto = create_backend_app("s3")
# moto fails when two requests write one key at once.
one_at_a_time = threading.Lock()


def is_signed(request: Request) -> bool:
    fields = dict(re.findall(r"(\w+)=([^,\s]+)", request.headers.get("Authorization", "")))
    names = fields.get("SignedHeaders", "").split(";")
    sent = {name.lower(): value.encode("latin-1").decode() for name, value in request.headers}
    if not fields.get("Credential", "").startswith(f"{access_key}/"):
        return False
    if any(name.startswith("x-amz-") and name not in names for name in sent):
        return False
    url = f"http://{sent['host']}{request.environ['RAW_URI']}"
    again = AWSRequest(request.method, url, headers={name: sent[name] for name in names})
    again.context["timestamp"] = sent["x-amz-date"]
    text = signer.string_to_sign(again, signer.canonical_request(again))
    return signer.signature(text, again) == fields["Signature"]


@Request.application
def application(request: Request) -> Response:
    environ = request.environ | {"wsgi.input": io.BytesIO(request.get_data())}
    if not is_signed(request):
        return Response("<Error><Code>SignatureDoesNotMatch</Code></Error>", 403)
    bucket = request.path.split("/")[1]
    if request.path.endswith("/closed"):
        return Response("<Error><Code>AccessDenied</Code></Error>", 403)
    is_creation = request.method == "PUT" and request.path == f"/{bucket}"
    has_session = request.headers.get("x-amz-security-token") == f"session-of-{bucket}"
    if bucket.startswith("temporary") and not (is_creation or has_session):
        return Response("<Error><Code>InvalidAccessKeyId</Code></Error>", 403)
    if bucket.startswith("careless"):
        environ = {
            name: value for name, value in environ.items() if not re.match("HTTP_(IF_|.*CHECKSUM|.*TRAILER)", name)
        }
    with one_at_a_time:
        return Response.from_app(moto, environ, buffered=True)


logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = make_server("127.0.0.1", 0, application, threaded=True)
print("port", server.server_port, flush=True)
server.serve_forever()
