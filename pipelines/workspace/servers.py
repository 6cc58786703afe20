"""The settings of other systems: DHIS2 servers and mail. A secret is only ever named, never stored."""

import ipaddress
import os
import re
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, StrictInt, model_validator

from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import quoted
from pipelines.reference import countries
from pipelines.workspace.toml_files import Strict

_ADDRESS = re.compile(r"[A-Za-z0-9.!#$%&'*+/=?^_`{|}~-]+@[A-Za-z0-9]([A-Za-z0-9.-]*[A-Za-z0-9])?")
OneOrMore = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def secret(name: str, where: str) -> str:
    """No message repeats its value."""
    value = os.environ.get(name, "").strip()
    if not value:
        raise BadInput.at(
            where,
            f"the environment variable {name} is not set. Set it to the secret, and try again.",
        )
    if not value.isprintable():
        raise BadInput.at(
            where, f"the environment variable {name} holds a line break or a tab. Set it again."
        )
    return value


def _variable(text: str) -> str:
    if text.startswith("d2p") or not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]{0,63}", text):
        raise ValueError(
            "give the name of an environment variable, such as DHIS2_TOKEN, and never the secret itself."
        )
    return text


def _url(text: str) -> str:
    try:
        parts = urlsplit(text.strip())
        host, _ = parts.hostname or "", parts.port
    except ValueError:
        raise ValueError("this is not an address. Write it as https://hmis.example.org.") from None
    if "@" in text or parts.query or parts.fragment:
        raise ValueError(
            "give the server's address alone, with no user, password or ?. Name the secret with token_env."
        )
    if not host or not (parts.scheme == "https" or (parts.scheme == "http" and is_loopback(host))):
        raise ValueError(
            "the address must start with https://, so that the secret is never sent in the clear."
        )
    return re.sub(r"(/api(/\d+)?|/dhis-web-.*)?/*$", "", text.strip())


def _item(text: str) -> str:
    if not re.fullmatch(r"[\w.-]{1,80}", text, re.ASCII):
        raise ValueError(
            f"{quoted(text)} is not an id. `averted pull NAME --find WORDS` lists them."
        )
    return text


def _month(text: str) -> str:
    found = re.fullmatch(r"((?:19|20)\d\d)(?:-?(0[1-9]|1[0-2])(?:-\d\d)?)?", text)
    if not found:
        raise ValueError(f'{quoted(text)} is not a year or a month. Write 2020, or "2020-07".')
    return "-".join(filter(None, found.groups()))


def _address(text: str) -> str:
    if not _ADDRESS.fullmatch(text):
        raise ValueError(f"{quoted(text)} is not one e-mail address. Write it as name@example.org.")
    return text


Variable = Annotated[str, AfterValidator(_variable)]
Item = Annotated[str, AfterValidator(_item)]
Address = Annotated[str, AfterValidator(_address)]


class Dhis2Server(Strict):
    url: Annotated[str, AfterValidator(_url)]
    token_env: Variable | None = None
    user: str | None = None
    password_env: Variable | None = None
    data: Annotated[tuple[Item, ...], OneOrMore] = ()
    data_sets: Annotated[tuple[Item, ...], OneOrMore] | None = None
    """Those whose reporting rates to bring. By default, those that hold the data elements."""
    level: Annotated[StrictInt, Field(ge=1, le=9)] = 2
    parent: Item | None = None
    since: Annotated[str, BeforeValidator(str), AfterValidator(_month)] | None = None
    recent_months: Annotated[StrictInt, Field(ge=1, le=120)] = 12
    categories: StrictBool = True
    organisation: str | None = None
    country: Annotated[str, AfterValidator(countries.require)] | None = None
    mapping: str | None = None

    @model_validator(mode="after")
    def _signs_in(self) -> "Dhis2Server":
        if bool(self.token_env) == bool(self.user and self.password_env):
            raise ValueError("give token_env, or else user and password_env.")
        return self


class Email(Strict):
    host: Annotated[str, Field(pattern=r"^[\w.:-]+$")]
    port: Annotated[StrictInt, Field(ge=1, le=65535)] = 587
    sender: Address
    user: str | None = None
    password_env: Variable | None = None
    owner: Address | None = None
    """Who is told when a report is held back. By default, the sender."""

    @property
    def told(self) -> str:
        return self.owner or self.sender

    @model_validator(mode="after")
    def _signs_in(self) -> "Email":
        if self.user and not self.password_env:
            raise ValueError(
                "give password_env too: the name of the variable that holds the password."
            )
        return self
