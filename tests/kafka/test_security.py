"""TLS and SASL, for both client libraries, on a broker that demands them."""

import shutil
import subprocess

import pytest
from confluent_kafka.admin import AdminClient, ScramCredentialInfo, ScramMechanism, UserScramCredentialUpsertion

from scripts.broker import Broker, missing_tools
from streams.ports import LogError, Output
from tests.connectors.inputs import NEW, as_json, supply_point, switch
from tests.support import CUPSTREAM, need, wait_until

pytestmark = pytest.mark.kafka
PASSWORD = "correct-horse"


def certificate(folder, name, *protection):
    """Self-signed, so it is its own authority."""
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-days", "2", "-subj", f"/CN={name}"]
    command += ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", f"{name}.key", "-out", f"{name}.crt"]
    subprocess.run([*command, *(protection or ["-nodes"])], cwd=folder, check=True, capture_output=True)


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    missing = missing_tools() + ([] if shutil.which("openssl") else ["openssl"])
    need(not missing, f"not on PATH: {', '.join(missing)}")
    folder = tmp_path_factory.mktemp("secured")
    certificate(folder, "broker")
    certificate(folder, "client", "-passout", f"pass:{PASSWORD}")
    (folder / "broker.pem").write_text((folder / "broker.key").read_text() + (folder / "broker.crt").read_text())
    (folder / "password").write_text(PASSWORD + "\n")
    (folder / "wrong").write_text("battery-staple\n")
    modules = "org.apache.kafka.common.security"
    plain = f'{modules}.plain.PlainLoginModule required user_cupstream="{PASSWORD}";'
    settings = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "broker.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": folder / "client.crt",
        "listener.name.mutual.ssl.client.auth": "required",
        "listener.name.scram.sasl.enabled.mechanisms": "SCRAM-SHA-512",
        "listener.name.scram.scram-sha-512.sasl.jaas.config": f"{modules}.scram.ScramLoginModule required;",
        "listener.name.plain.sasl.enabled.mechanisms": "PLAIN",
        "listener.name.plain.plain.sasl.jaas.config": plain,
    }
    listeners = {"MUTUAL": "SSL", "SCRAM": "SASL_SSL", "PLAIN": "SASL_PLAINTEXT"}
    with Broker(folder, settings, listeners=listeners) as broker:
        admin = AdminClient({"bootstrap.servers": broker.address})
        scram = ScramCredentialInfo(ScramMechanism.SCRAM_SHA_512, 4096)
        user = UserScramCredentialUpsertion("cupstream", scram, PASSWORD.encode())
        admin.alter_user_scram_credentials([user])["cupstream"].result()
        wait_until(
            lambda: not admin.describe_user_scram_credentials(["cupstream"])["cupstream"].exception(), "the user"
        )
        yield broker


TRUST = '[kafka.tls]\nca_file = "@/broker.crt"\n'
LOGIN = '[kafka.sasl]\nusername = "cupstream"\npassword.file = "@/password"\n'
IDENTITY = 'cert_file = "@/client.crt"\nkey_file = "@/client.key"\nkey_password.file = "@/password"\n'


def connect(new_site, broker, listener, settings):
    return new_site(f"127.0.0.1:{broker.ports[listener]}", settings.replace("@", str(broker.folder)))


@pytest.mark.parametrize(
    ("listener", "settings"),
    [("SCRAM", TRUST + LOGIN), ("MUTUAL", TRUST + IDENTITY), ("PLAIN", LOGIN + 'mechanism = "PLAIN"\n')],
    ids=["scram-over-tls", "client-certificate", "plain"],
)
def test_a_record_is_processed(secured, new_site, listener, settings):
    site = connect(new_site, secured, listener, settings)
    site.runtime.admin.create()
    site.runtime.append([Output("journal", "k", b"count k")])
    worker = site.start_worker()
    wait_until(lambda: site.runtime.backlog() == 0 or worker.poll(), "the worker")
    assert [record.value for record in site.read("replies")] == [b"1"]
    assert PASSWORD not in site.log


def test_every_role_and_command_works_over_scram_and_tls_and_logs_no_secret(secured, new_site):
    def command(*arguments):
        return subprocess.Popen([CUPSTREAM, *arguments], cwd=site.folder, stdout=log, stderr=log)

    site = connect(new_site, secured, "SCRAM", TRUST + LOGIN)
    (site.folder / "point.json").write_bytes(as_json(supply_point()))
    with (site.folder / "workers.log").open("ab") as log:
        assert [command(*each).wait() for each in [("topics", "create"), ("submit", "point.json")]] == [0, 0]
        (site.config.inbox / NEW).mkdir(parents=True)
        (site.config.inbox / NEW / "c1.xml").write_bytes(switch())
        site.workers.append(service := command("run"))
        wait_until(lambda: len(list(site.config.outbox.glob("*/*.xml"))) == 2 or service.poll(), "both replies")
        service.terminate()
        assert (service.wait(), command("tail", "deliveries").wait()) == (0, 0)
    assert (site.log.count('"delivered_at"'), PASSWORD in site.log) == (2, False)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (TRUST + LOGIN.replace("@/password", "@/wrong"), "Authentication failed"),
        (TRUST.replace("broker.crt", "client.crt") + LOGIN, "certificate verify failed"),
    ],
    ids=["wrong-password", "untrusted-broker"],
)
def test_a_refusal_names_its_cause(secured, new_site, settings, cause):
    with pytest.raises(LogError, match=cause) as refusal:
        connect(new_site, secured, "SCRAM", settings).runtime.backlog()
    assert "battery" not in str(refusal.value)
