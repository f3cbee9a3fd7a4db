"""Who may use a shared workspace. Only the hashes of invitations and sign-ins are stored."""

import contextlib
import hashlib
import secrets
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Literal, cast, get_args

from pydantic import BaseModel, ValidationError

from needs.plumbing.files import write_file
from needs.plumbing.locks import held
from needs.vocabulary.errors import require_choice
from needs.vocabulary.faults import Fault

Role = Literal["viewer", "editor", "owner"]
ROLES: tuple[Role, ...] = get_args(Role)
FOLDER = ".people"
INVITATION_DAYS = 7
SIGN_IN_DAYS = 90
LONGEST_NAME = 80
_DAY_SECONDS = 86_400
_WAIT_SECONDS = 20


class Pass(BaseModel):
    name: str
    # Seconds since 1970.
    expires: float


class Register(BaseModel):
    format: Literal[1] = 1
    # Where the workspace was last served, for the links of later invitations.
    public_url: str = ""
    roles: dict[str, Role] = {}
    # By the hash of the token.
    invitations: dict[str, Pass] = {}
    sign_ins: dict[str, Pass] = {}


@dataclass(frozen=True)
class Person:
    name: str
    role: Role

    def may(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


def _hashed(token: str) -> str:
    """A token is 256 random bits, so a fast hash is enough."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


@lru_cache(maxsize=1)
def _parsed(content: bytes) -> Register:
    return Register.model_validate_json(content)


def _holder(register: Register, passes: dict[str, Pass], token: str) -> Person | None:
    found = passes.get(_hashed(token))
    if found is None or found.expires < time.time() or found.name not in register.roles:
        return None
    return Person(found.name, register.roles[found.name])


def _role(word: str) -> Role:
    require_choice("role", word, ROLES)
    return cast(Role, word)


def _issue(passes: dict[str, Pass], name: str, days: int) -> str:
    token = secrets.token_urlsafe(32)
    passes[_hashed(token)] = Pass(name=name, expires=time.time() + days * _DAY_SECONDS)
    return token


class People:
    """The file is read at each request, so what another process changes holds at once."""

    def __init__(self, workspace: Path) -> None:
        self._path, self._lock = workspace / FOLDER / "people.json", threading.Lock()

    def read(self) -> Register:
        try:
            return _parsed(self._path.read_bytes())
        except FileNotFoundError:
            return Register()
        except ValidationError:
            raise Fault("people_damaged", f"{FOLDER}/people.json") from None

    @contextlib.contextmanager
    def _changing(self) -> Iterator[Register]:
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with self._lock, held(self._path.with_name("people.lock"), _WAIT_SECONDS):
            register = self.read().model_copy(deep=True)
            yield register
            for passes in (register.invitations, register.sign_ins):
                for key, each in list(passes.items()):
                    if each.expires < time.time() or each.name not in register.roles:
                        del passes[key]
            write_file(self._path, register.model_dump_json(indent=1))

    def serve_at(self, public_url: str) -> None:
        with self._changing() as register:
            register.public_url = public_url

    def invite(self, name: str, role: str | None = None) -> str:
        """The token of a new invitation, which replaces their earlier one. Without a role, they keep theirs."""
        name = " ".join(name.split())
        if not name or len(name) > LONGEST_NAME or not name.isprintable():
            raise Fault("person_name", f'"{name[:LONGEST_NAME]}"', count=LONGEST_NAME)
        with self._changing() as register:
            name = next((known for known in register.roles if known.casefold() == name.casefold()), name)
            register.roles[name] = _role(role or register.roles.get(name, ROLES[0]))
            register.invitations = {key: each for key, each in register.invitations.items() if each.name != name}
            return _issue(register.invitations, name, INVITATION_DAYS)

    def set_role(self, name: str, role: str) -> None:
        with self._changing() as register:
            require_choice("person", name, register.roles)
            register.roles[name] = _role(role)

    def remove(self, name: str) -> None:
        with self._changing() as register:
            if not register.roles:
                raise Fault("nobody_invited", self._path.parent.parent)
            require_choice("person", name, register.roles)
            del register.roles[name]

    def invited(self, token: str) -> Person | None:
        register = self.read()
        return _holder(register, register.invitations, token)

    def accept(self, token: str) -> str | None:
        """Use the invitation up, and return the token of the sign-in that it gives."""
        if self.invited(token) is None:
            return None
        with self._changing() as register:
            if (person := _holder(register, register.invitations, token)) is None:
                return None
            del register.invitations[_hashed(token)]
            return _issue(register.sign_ins, person.name, SIGN_IN_DAYS)

    def signed_in(self, token: str) -> Person | None:
        register = self.read()
        return _holder(register, register.sign_ins, token)

    def sign_out(self, token: str) -> None:
        with self._changing() as register:
            register.sign_ins.pop(_hashed(token), None)


def invitation_link(public_url: str, token: str) -> str:
    return f"{public_url}/join/{token}"
