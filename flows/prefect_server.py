"""A Prefect server on an inherited socket.

`python -m mellinflow.flows.prefect_server FD CACHE [HOME]`. Without HOME, its database lasts only
as long as the server.
"""

import asyncio
import gc
import os
import shutil
import socket
import sqlite3
import sys
import tempfile
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from mellinflow.flows.tether import follow_parent

# Of Prefect's background services, mellinflow needs those for events, task runs and automations.
_IDLE_SERVICES = (
    "CLEANUP_RECONCILER",
    "FOREMAN",
    "LATE_RUNS",
    "PAUSE_EXPIRATIONS",
    "REPOSSESSOR",
    "SCHEDULER",
)


def _copy_database(source: Path, target: Path) -> bool:
    """False, with nothing left behind, if the source is damaged or the target cannot be written."""
    draft = target.with_name(f".{os.getpid()}.db")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(source)) as database:
            database.execute("VACUUM INTO ?", [str(draft)])
        draft.replace(target)
    except (OSError, sqlite3.Error):
        with suppress(OSError):
            draft.unlink()
        return False
    return True


def _create_database(path: Path, cache: Path) -> None:
    """Prefect's migrations take ten seconds, so an empty database is kept for the next server."""
    from prefect.server.database import provide_database_interface

    async def migrate() -> None:
        interface = provide_database_interface()
        await interface.create_db()
        await (await interface.engine()).dispose()

    kept = cache / f"empty-{version('prefect')}.db"
    if not (kept.exists() and _copy_database(kept, path)):
        asyncio.run(migrate())
        _copy_database(path, kept)


def _serve(listener: socket.socket, cache: str, home: str) -> None:
    address = "http://{}:{}".format(*listener.getsockname())
    os.environ.update(
        {f"PREFECT_SERVER_SERVICES_{service}_ENABLED": "false" for service in _IDLE_SERVICES},
        PREFECT_HOME=home,
        PREFECT_SERVER_ANALYTICS_ENABLED="false",
        PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS=address,
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
        PREFECT_SERVER_UI_API_URL="/api",
        PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
        PREFECT_SERVER_UI_STATIC_DIRECTORY=os.path.join(home, "ui"),
    )
    # Starting up makes lasting objects only, which the collector would search again and again.
    gc.disable()
    import uvicorn
    from prefect.server.api.server import create_app

    if not (database := Path(home, "prefect.db")).exists():
        _create_database(database, Path(cache))
    configuration = uvicorn.Config(create_app(final=True), log_level="warning")
    gc.freeze()
    gc.enable()
    uvicorn.Server(configuration).run(sockets=[listener])


if __name__ == "__main__":
    lasting = len(sys.argv) > 3
    folder = sys.argv[3] if lasting else tempfile.mkdtemp(prefix="mellinflow-prefect-")
    follow_parent(lambda: None if lasting else shutil.rmtree(folder, ignore_errors=True))
    _serve(socket.socket(fileno=int(sys.argv[1])), sys.argv[2], folder)
