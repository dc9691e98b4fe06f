"""A real Mosquitto on loopback."""

import getpass
import glob
import json
import os
import shutil
import signal
import socket
import subprocess

import pytest


class Broker:
    """It ends with the sandbox that started it."""

    certificate = None  # the file to trust, if it needs TLS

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

    def kill(self):
        self.process.kill()
        self.process.wait()

    def freeze(self):
        """Its sockets stay open, and the kernel still accepts connections for it."""
        self.process.send_signal(signal.SIGSTOP)
        os.waitpid(self.process.pid, os.WUNTRACED)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def connection_settings(self):
        """Return the parameters with which a node connects to it."""
        if self.certificate:
            return {"host": "localhost", "port": self.port, "ca_file": str(self.certificate)}
        return {"host": "127.0.0.1", "port": self.port}


def self_signed(folder, name):
    """Return the files of a new certificate for the host "localhost", and of its key."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    certificate, key = folder / f"{name}.pem", folder / f"{name}.key"
    command = ["openssl", "req", "-x509", "-nodes", "-keyout", key, "-out", certificate]
    command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"]
    command += ["-subj", f"/CN={name}", "-addext", "subjectAltName=DNS:localhost"]
    subprocess.run(command, check=True, capture_output=True)
    return certificate, key


def with_tls(ros, *settings):
    """Return a broker that needs TLS."""
    certificate, key = self_signed(ros.home, "broker")
    settings = settings or ["allow_anonymous true"]
    broker = Broker(ros, f"certfile {certificate}", f"keyfile {key}", *settings)
    broker.certificate = certificate
    return broker


def secured(ros):
    """Return a broker that needs TLS and the password "secret" of user "agv", and its certificate."""
    if not shutil.which("mosquitto_passwd"):
        pytest.skip("Mosquitto is not installed: apt-get install mosquitto")
    passwords = ros.home / "passwords"
    command = ["mosquitto_passwd", "-c", "-b", passwords, "agv", "secret"]
    subprocess.run(command, check=True, capture_output=True)
    broker = with_tls(ros, f"password_file {passwords}")
    return broker, broker.certificate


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
