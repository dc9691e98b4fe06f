"""A real Mosquitto on loopback."""

import getpass
import glob
import json
import os
import shutil
import socket
import subprocess

import pytest


class Broker:
    """It ends with the sandbox that started it."""

    def __init__(self, ros, *settings):
        self._program = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")
        if not self._program:
            pytest.skip("Mosquitto is not installed: apt-get install mosquitto")
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        lines = [
            f"listener {self.port} 127.0.0.1",
            f"user {getpass.getuser()}",
            *(settings or ["allow_anonymous true"]),
        ]
        self._ros, self._file = ros, ros.home / "mosquitto.conf"
        self._file.write_text("\n".join(lines) + "\n")
        self.start()

    def start(self):
        self.process = self._ros.spawn([self._program, "-c", str(self._file)])
        self._ros.until(lambda: " running" in self._ros.log(self.process), "the broker")


def secured(ros):
    """Return a broker that needs TLS and the password "secret" of user "agv", and its certificate."""
    if not (shutil.which("openssl") and shutil.which("mosquitto_passwd")):
        pytest.skip("openssl or Mosquitto is not installed")
    key, certificate, passwords = (
        ros.home / name for name in ("key.pem", "certificate.pem", "passwords")
    )
    subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"]
    request = [
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-keyout",
        key,
        "-out",
        certificate,
    ]
    for command in (
        request + subject,
        ["mosquitto_passwd", "-c", "-b", passwords, "agv", "secret"],
    ):
        subprocess.run(command, check=True, capture_output=True)
    return Broker(
        ros, f"certfile {certificate}", f"keyfile {key}", f"password_file {passwords}"
    ), certificate


def refusing_subscriptions(ros):
    """Return a broker that takes any client, and no subscription."""
    plugins = glob.glob("/usr/lib*/*/mosquitto_dynamic_security.so")
    if not plugins:
        pytest.skip("Mosquitto's dynamic security plugin is not installed")
    rules = ros.home / "security.json"
    rules.write_text(json.dumps({"defaultACLAccess": {"subscribe": False, "unsubscribe": True}}))
    lines = f"plugin {plugins[0]}", f"plugin_opt_config_file {rules}"
    return Broker(ros, "allow_anonymous true", *lines)


class Bystander:
    """An MQTT client that records all traffic, and can add to it. A context manager."""

    def __init__(self, ros, broker, certificate=None, vehicle="uagv/v2/basp/agv1"):
        mqtt = pytest.importorskip("paho.mqtt.client")
        self._ros, self._vehicle, self._messages, self._ready = ros, vehicle, [], False
        version = getattr(mqtt, "CallbackAPIVersion", None)
        self._client = client = mqtt.Client(version.VERSION2) if version else mqtt.Client()
        if certificate:
            client.tls_set(str(certificate))
            client.username_pw_set("agv", "secret")
        client.on_connect = lambda *_: client.subscribe(f"{vehicle}/#")
        client.on_subscribe = lambda *_: setattr(self, "_ready", True)
        client.on_disconnect = lambda *_: setattr(self, "_ready", False)
        client.on_message = lambda _, __, message: self._messages.append(message)
        client.reconnect_delay_set(1, 1)
        client.connect("localhost", broker.port)
        client.loop_start()
        self.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def wait(self):
        self._ros.until(lambda: self._ready, "the subscription")

    def seen(self, name):
        topic = f"{self._vehicle}/{name}"
        return [json.loads(m.payload) for m in self._messages[:] if m.topic == topic]

    def publish(self, name, body, retain=False):
        payload = body if isinstance(body, bytes) else json.dumps(body)
        self._client.publish(f"{self._vehicle}/{name}", payload, 1, retain).wait_for_publish()
