"""Where an MQTT broker and a topic are. No message repeats the URL, which might hold a password."""

import re
from dataclasses import dataclass
from urllib.parse import unquote

from ecg_edge import InputError

PASSWORD_VARIABLE = "ECG_EDGE_MQTT_PASSWORD"
PORTS = {"mqtt": 1883, "mqtts": 8883}
_FORM = "mqtt://[USER@]HOST[:PORT]/TOPIC, or mqtts:// for TLS"
_MAX_PORT, _MAX_TOPIC_BYTES = 65535, 65000
_WITH_PASSWORD = re.compile(r"[^/@\[]*:.*@", re.DOTALL)
# urlsplit would take the wildcard # for the start of a fragment.
_PARTS = re.compile(
    r"(?:(?P<user>[^/:@]+)@)?(?P<host>(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?|\[[0-9a-fA-F:.]+\])"
    r"(?::(?P<port>[0-9]{1,5}))?(?:/(?P<topic>.*))?"
)


@dataclass(frozen=True)
class Address:
    name: str
    host: str
    port: int
    topic: str
    user: str | None
    secure: bool


def _check_topic(topic: str, wildcards: bool) -> None:
    if not topic:
        raise InputError(f"the MQTT address names no topic. Write it as {_FORM}.")
    if not topic.isprintable() or len(topic.encode()) > _MAX_TOPIC_BYTES:
        raise InputError("the MQTT topic is too long, or has a character that cannot be printed.")
    levels = topic.split("/")
    wild = [level for level in levels if "+" in level or "#" in level]
    if wild and not wildcards:
        raise InputError("a topic to publish to cannot have the wildcards + and #.")
    if "#" in levels[:-1] or any(len(level) > 1 for level in wild):
        raise InputError("a wildcard must be a whole level of the MQTT topic, and # must be the last.")


def parse_address(url: str, *, wildcards: bool) -> Address:
    scheme, _, rest = url.partition("://")
    scheme = scheme.lower()
    if _WITH_PASSWORD.match(rest):
        raise InputError(
            f"a password in the MQTT address can be seen by other users. Put it in {PASSWORD_VARIABLE}, "
            "and write any @ in a topic as %40."
        )
    parts = _PARTS.fullmatch(rest)
    if scheme not in PORTS or not parts:
        raise InputError(f"that is not an MQTT address. Write it as {_FORM}.")
    port = int(parts["port"] or PORTS[scheme])
    if not 0 < port <= _MAX_PORT:
        raise InputError(f"the MQTT port must be from 1 to {_MAX_PORT}.")
    topic = unquote(parts["topic"] or "")
    _check_topic(topic, wildcards)
    user = unquote(parts["user"]) if parts["user"] else None
    return Address(url, parts["host"].strip("[]"), port, topic, user, secure=scheme == "mqtts")
