"""A Prefect server on an inherited socket: `python -m mellinflow.flows.prefect_server FD [HOME]`.

Without HOME, its database lasts only as long as the server.
"""

import os
import shutil
import socket
import sys
import tempfile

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


def _serve(listener: socket.socket, home: str) -> None:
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
    import uvicorn
    from prefect.server.api.server import create_app

    configuration = uvicorn.Config(create_app(final=True), log_level="warning")
    uvicorn.Server(configuration).run(sockets=[listener])


if __name__ == "__main__":
    lasting = len(sys.argv) > 2
    folder = sys.argv[2] if lasting else tempfile.mkdtemp(prefix="mellinflow-prefect-")
    follow_parent(lambda: None if lasting else shutil.rmtree(folder, ignore_errors=True))
    _serve(socket.socket(fileno=int(sys.argv[1])), folder)
