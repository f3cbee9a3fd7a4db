"""What each recipient has been told, written down after every message."""

import datetime as dt
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from needs.planning.alerts import Alert
from needs.plumbing.files import write_file
from needs.vocabulary.faults import Fault

LEDGER = "reports/delivered.json"


class Told(BaseModel):
    """A place's newest counted day and its alert, when it was last mailed or passed over."""

    newest: dt.date
    alert: Alert
    # What that mail said, or "" if it was passed over, and the digest of the counts that it rested on.
    headline: str = ""
    counts: str = ""
    # The digest of what it advised. Earlier releases did not note that.
    advice: str = ""


class Ledger(BaseModel):
    format: Literal[1] = 1
    # By address, then by location. The overview's is "".
    recipients: dict[str, dict[str, Told]] = {}
    # By Message-ID: the Date of each message that a server may or may not have taken.
    unconfirmed: dict[str, str] = {}
    # The digest of the owner's last notice and its day.
    notice: str = ""

    @classmethod
    def read(cls, folder: Path) -> "Ledger":
        path = folder / LEDGER
        try:
            return cls.model_validate_json(path.read_bytes()) if path.exists() else cls()
        except ValidationError:
            raise Fault("ledger", path) from None

    def write(self, folder: Path) -> None:
        write_file(folder / LEDGER, self.model_dump_json(indent=1))
