"""Replacing files all together or not at all, whatever goes wrong and whoever else is writing."""

import contextlib
import json
import os
import random
import secrets
import shutil
import signal
import threading
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path

from needs.plumbing.locks import held, is_held
from needs.vocabulary.errors import NeedsError
from needs.vocabulary.faults import Fault

_PREFIX = ".needs-"
# A staging folder that has no lock yet may belong to a run that started this many seconds ago.
_STARTING_SECONDS = 10
_WAIT_SECONDS = 60


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    if not hasattr(signal, "pthread_sigmask") or threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    previous = {n: signal.signal(n, lambda got, _: caught.append(got)) for n in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])


def _put(source: Path, target: Path) -> None:
    """One atomic replacement. A symbolic link stays, and the file that it points to is replaced."""
    if target.is_symlink():
        target = target.resolve()
        beside = target.with_name(f"{_PREFIX}{secrets.token_hex(4)}")
        try:
            _copy_synced(source, beside)
            beside.replace(target)
        finally:
            beside.unlink(missing_ok=True)
    else:
        source.replace(target)


def _sync_folders(paths: Iterable[Path]) -> None:
    """Make the names of these files last through a power cut. Windows and some shares cannot, and need not."""
    for folder in {path.parent for path in paths}:
        with contextlib.suppress(OSError):
            handle = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(handle)
            finally:
                os.close(handle)


def _write_synced(path: Path, pieces: Iterable[bytes]) -> None:
    with path.open("wb") as file:
        file.writelines(pieces)
        file.flush()
        os.fsync(file.fileno())


def _copy_synced(source: Path, target: Path) -> None:
    _write_synced(target, [source.read_bytes()])
    with contextlib.suppress(OSError):
        shutil.copystat(source, target)


def _roll_back(folder: Path, aside: Path, replaced: Iterable[str], added: Iterable[str]) -> None:
    """Can be run again if it fails half-way: an old file that is no longer aside is back in its place."""
    for name in filter(is_inside, replaced):
        if (old := aside / "old" / name).exists():
            _put(old, folder / name)
    for name in filter(is_inside, added):
        if not (aside / "new" / name).exists():
            (folder / name).unlink(missing_ok=True)


def _read_journal(aside: Path) -> tuple[list[str], list[str]]:
    """The files that a run replaced or removed, and those that it added."""
    journal = json.loads((aside / "journal").read_text(encoding="utf-8"))
    # Earlier releases listed all alike. To delete none is the safe reading.
    return (journal, []) if isinstance(journal, list) else (journal["replaced"], journal["added"])


def is_inside(name: str) -> bool:
    """Whether a name read from a file stays within the folder that it is joined to."""
    return bool(name) and not Path(name).anchor and ".." not in Path(name).parts


def _is_alive(aside: Path) -> bool:
    try:
        # The lock's file is made a moment before it is locked.
        is_starting = all(path.name == "lock" for path in aside.iterdir())
        if is_starting and time.time() - aside.stat().st_mtime < _STARTING_SECONDS:
            return True
        return (aside / "lock").exists() and is_held(aside / "lock")
    except PermissionError:
        return True
    except FileNotFoundError:
        return False


def _clear_abandoned(folder: Path, own: Path | None = None) -> list[Path]:
    """Undo and remove what killed runs left. Returns the staging folders of runs that are still at work."""
    alive = []
    for aside in folder.glob(f"{_PREFIX}*"):
        if aside == own or not aside.is_dir():
            continue
        if _is_alive(aside):
            alive.append(aside)
            continue
        with contextlib.suppress(FileNotFoundError, ValueError):
            _roll_back(folder, aside, *_read_journal(aside))
        shutil.rmtree(aside, ignore_errors=True)
    return alive


class Staging:
    """Files wait in `aside`. `outdated` is asked, once no other run can interfere, what to remove."""

    def __init__(self, folder: Path, aside: Path, inputs: Collection[Path]) -> None:
        self.folder, self.aside, self._inputs = folder, aside, inputs
        self.names: list[str] = []
        self.outdated: Callable[[], list[str]] = list

    def write(self, name: str, content: bytes | str | Iterable[bytes]) -> None:
        target, path = self.folder / name, self.aside / "new" / name
        if target.exists() and any(source.exists() and target.samefile(source) for source in self._inputs):
            raise Fault("out_is_input", target)
        if target.is_dir():
            raise Fault("out_is_folder", target)
        path.parent.mkdir(parents=True, exist_ok=True)
        content = content.encode() if isinstance(content, str) else content
        _write_synced(path, [content] if isinstance(content, bytes) else content)
        if name not in self.names:
            self.names.append(name)

    def read(self, name: str) -> bytes:
        """What was written."""
        return (self.aside / "new" / name).read_bytes()

    def _take_turn(self) -> None:
        """Raise a flag, and go on only if no living run has raised one too."""
        flag, deadline = self.aside / "turn", time.monotonic() + _WAIT_SECONDS
        while True:
            flag.touch()
            if not any((aside / "turn").exists() for aside in _clear_abandoned(self.folder, self.aside)):
                return
            flag.unlink()
            if time.monotonic() > deadline:
                raise NeedsError(f"{self.folder}: another run is writing here. Earlier results are unchanged.")
            time.sleep(random.uniform(0.02, 0.2))

    def _keep_old(self, name: str) -> None:
        """A second name for the old file, whose permissions and group the new one takes."""
        target, old, new = (root / name for root in (self.folder, self.aside / "old", self.aside / "new"))
        if not target.is_file():
            return
        old.parent.mkdir(parents=True, exist_ok=True)
        try:
            old.hardlink_to(target.resolve())
        except OSError:
            _copy_synced(target, old)
        if new.exists():
            with contextlib.suppress(OSError, AttributeError):
                os.chown(new, -1, target.stat().st_gid)
            with contextlib.suppress(OSError):
                shutil.copymode(target, new)

    def commit(self) -> None:
        self._take_turn()
        removed = [name for name in self.outdated() if name not in self.names and (self.folder / name).is_file()]
        names, done, journal = [*removed, *self.names], list[str](), self.aside / "journal"
        for name in names:
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            self._keep_old(name)
        replaced = [name for name in names if (self.aside / "old" / name).exists()]
        added = sorted(set(names) - set(replaced))
        # If this process is killed now, the next run reads the journal and puts the old files back.
        _write_synced(journal, [json.dumps({"replaced": replaced, "added": added}).encode()])
        _sync_folders([self.aside, journal, *self.aside.glob("*/**/*")])
        with _uninterrupted():
            for name in names:
                try:
                    if name in removed:
                        (self.folder / name).unlink()
                    else:
                        _put(self.aside / "new" / name, self.folder / name)
                except OSError as error:
                    _roll_back(self.folder, self.aside, set(replaced) & set(done), set(added) & set(done))
                    journal.unlink()
                    raise NeedsError(
                        f"{self.folder / name}: cannot be replaced ({error.strerror or error}). If it is open in "
                        "another program, close it and run again. Earlier results are unchanged."
                    ) from error
                done.append(name)
            _sync_folders(self.folder / name for name in names)
            journal.unlink()
            _sync_folders([journal])


@contextlib.contextmanager
def staged(folder: Path, inputs: Collection[Path] = ()) -> Iterator[Staging]:
    """Files written through this reach `folder` only if the block finishes. Other files there are left alone."""
    if folder.exists() and not folder.is_dir():
        raise Fault("out_is_file", folder)
    # An ordinary folder, not a private temporary one, so that its files get the permissions of `folder`.
    aside, existed = folder / f"{_PREFIX}{secrets.token_hex(6)}", folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _clear_abandoned(folder)
        aside.mkdir()
        with held(aside / "lock", _WAIT_SECONDS):
            staging = Staging(folder, aside, inputs)
            yield staging
            staging.commit()
    except OSError as error:
        whole = (
            "The next run will restore the earlier results."
            if (aside / "journal").exists()
            else "Earlier results are unchanged."
        )
        place = folder if not error.filename or str(folder) in str(error.filename) else error.filename
        raise NeedsError(f"{place}: cannot write here ({error.strerror or error}). {whole}") from error
    finally:
        if not (aside / "journal").exists():
            shutil.rmtree(aside, ignore_errors=True)
        if not existed:
            with contextlib.suppress(OSError):
                folder.rmdir()
