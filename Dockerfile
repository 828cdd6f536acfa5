# Any image with Python 3.11 or later will do.
ARG BASE=python:3.12-slim

FROM ${BASE} AS build
# To build offline, put every dependency in wheels/ and pass PIP_OPTIONS=--no-index.
ARG PIP_OPTIONS=
WORKDIR /src
COPY . .
# A checkout has the sources. A folder from `etcon deploy` has a wheel.
RUN python3 -m venv /opt/etcon \
    && if [ -f pyproject.toml ]; then set -- -c constraints.txt .; else set -- wheels/etcon-*.whl; fi \
    && /opt/etcon/bin/pip install --no-cache-dir --find-links wheels ${PIP_OPTIONS} "$@"

FROM ${BASE}
COPY --from=build /opt/etcon /opt/etcon
RUN install -d -o 10001 -g 10001 /work /key
ENV PATH=/opt/etcon/bin:$PATH HOME=/work ETCON_KEY_FILE=/key/key
USER 10001:10001
WORKDIR /work
ENTRYPOINT ["etcon"]
