"""A real SMTP server on loopback."""

import ssl
import subprocess
import time
from email import message_from_bytes, policy

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.support.servers import PASSWORD, free_port


def self_signed(folder):
    """The paths of a new certificate for 127.0.0.1, and of its key."""
    certificate, key = folder / "mail.pem", folder / "mail.key"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=localhost"
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run(["openssl", *request.split(), *files], check=True, capture_output=True)
    return certificate, key


class MailServer:
    def __init__(self, certificate_and_key=None):
        self.arrivals = []  # each recipient's name, the subject, and time.monotonic()
        self.refusals = {}  # by a recipient's name: the reply that it gets
        self.asked_for, self.passwords, self.messages = [], [], []
        context = None
        if certificate_and_key:
            context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
            context.load_cert_chain(*certificate_and_key)
        options = {"tls_context": context, "authenticator": self._check_login, "auth_require_tls": False}
        self._scheme = "mailtos" if context else "mailto"
        self._controller = Controller(self, "127.0.0.1", free_port(), ready_timeout=60, **options)
        self._controller.start()

    def url(self, *names, login=f"clinic:{PASSWORD}"):
        to = ",".join(f"{name}@ward.example" for name in names)
        return f"{self._scheme}://{login}@127.0.0.1:{self._controller.port}?from=clinic@ward.example&to={to}"

    def subjects(self, name):
        return [subject for recipient, subject, _ in self.arrivals if recipient == name]

    def close(self):
        self._controller.stop()

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        self.asked_for.append(name := address.partition("@")[0])
        if name not in self.refusals:
            envelope.rcpt_tos.append(name)
        return self.refusals.get(name, "250 OK")

    async def handle_DATA(self, _server, _session, envelope):
        self.messages.append(message := message_from_bytes(envelope.content, policy=policy.default))
        self.arrivals += [(name, str(message["Subject"]), time.monotonic()) for name in envelope.rcpt_tos]
        return "250 OK"

    def _check_login(self, _server, _session, _envelope, _mechanism, login):
        self.passwords.append(password := login.password.decode())
        if password == PASSWORD:
            return AuthResult(success=True)
        return AuthResult(success=False, handled=False, message=f"535 {password} is wrong")
