"""The result of an SQL query, as the CSV file that an analyst would have exported."""

import csv
import io
import re
import threading
from functools import partial

from needs.plumbing.network import within
from needs.vocabulary import limits
from needs.vocabulary.errors import InputError
from needs.vocabulary.faults import Fault

_BATCH_ROWS = 10_000


def _run(address: str, query: str, given_up: threading.Event) -> bytes:
    import sqlalchemy

    text = io.StringIO()
    engine = sqlalchemy.create_engine(address, poolclass=sqlalchemy.NullPool)
    # Nothing is committed. Without parameters, a colon or a percent sign in the query is just that.
    with engine.connect().execution_options(no_parameters=True) as connection:
        result, writer = connection.exec_driver_sql(query), csv.writer(text)
        writer.writerow(result.keys())
        while not given_up.is_set() and (rows := result.fetchmany(_BATCH_ROWS)):
            writer.writerows(rows)
            limits.enforce("the query's result", text.tell(), limits.FILE_BYTES, "bytes")
    return text.getvalue().encode()


def _cause(error: Exception, query: str) -> str:
    """A database may quote the cell that it stumbled on, so only what the query itself holds is left in."""
    from sqlalchemy import exc

    if isinstance(error, exc.DBAPIError):
        first_line = str(error.orig).strip().partition("\n")[0]
        if error.statement is None and "connect" in first_line.lower():
            return first_line
        if isinstance(error, exc.OperationalError | exc.ProgrammingError):
            return re.sub(r"""(["'])(.*)\1|["'].*""", partial(_unless_in, query), first_line)
    if isinstance(error, exc.NoSuchModuleError | ImportError):
        return f"its driver is not installed ({error})"
    if isinstance(error, exc.ArgumentError):
        return "not a database address; write one such as postgresql+psycopg://user:${PASSWORD}@host/name"
    return str(error) if isinstance(error, TimeoutError) else type(error).__name__


def _unless_in(query: str, quoted: re.Match[str]) -> str:
    return quoted[0] if quoted[2] and quoted[2].lower() in query.lower() else "…"


def run_query(address: str, query: str) -> bytes:
    try:
        import sqlalchemy  # noqa: F401
    except ImportError:
        raise Fault("no_sqlalchemy", "") from None
    try:
        return within(limits.DOWNLOAD_SECONDS, partial(_run, address, query))
    except InputError:
        raise
    except Exception as error:
        raise Fault("query_failed", "", cause=_cause(error, query)) from None
