# Build from the root of the checkout:  docker build -f docker/Dockerfile -t mellinflow:0.1.0 .
# Any Debian 12 will do as the base.
ARG BASE=debian:12.11-slim
FROM ${BASE}

# Debian keeps only the newest build of each package, so the base's release is the pin.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates python3 python3-venv tini \
    && rm -rf /var/lib/apt/lists/*

# FORM comes with the package form-bin.
WORKDIR /build
COPY constraints.txt pyproject.toml README.md ./
COPY config config
COPY flows flows
COPY tasks tasks
COPY src src
RUN python3 -m venv /opt/mellinflow \
    && /opt/mellinflow/bin/pip install --no-cache-dir -c constraints.txt ".[kubernetes]" \
    && rm -rf /build/* \
    && useradd --create-home --uid 1000 mellinflow

# QGRAF may not be passed on. A program that you put in docker/qgraf/ is on PATH in your image.
COPY docker/qgraf/ /opt/qgraf/

ENV PATH=/opt/mellinflow/bin:/opt/qgraf:/usr/local/bin:/usr/bin:/bin \
    HOME=/home/mellinflow \
    NUMBA_CACHE_DIR=/home/mellinflow/.cache/numba \
    OPENBLAS_NUM_THREADS=1 \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT=false \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/home/mellinflow/ui
USER 1000:1000
WORKDIR /home/mellinflow
ENTRYPOINT ["tini", "--"]
CMD ["mellinflow", "--help"]
