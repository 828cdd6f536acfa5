# Runs the scenario `paper` in containers. `etcon deploy compose` writes such a file for any other.
#
#   docker compose up                              run, print the verdict and stop
#   docker compose up --exit-code-from launcher    the same, with the verdict as the exit code
#
# Results go to runs/. ETCON_TRANSPORT=broker or direct chooses the path that broadcasts take.
# Set no CPU limit: a quota freezes a container for up to 100 ms at a time.

x-etcon: &etcon
  # One build per service, from the cache: Compose v2 cannot build one tag several times at once.
  build:
    context: .
    dockerfile: launcher/deploy/Dockerfile
    args:
      BASE: ${ETCON_BASE:-python:3.12-slim}
      PIP_OPTIONS: ${ETCON_PIP_OPTIONS:-}
  init: true
  volumes:
    - key:/key:ro

services:
  # It also makes the key that the others share.
  broker:
    <<: *etcon
    command: broker --listen tcp://0.0.0.0:5601 --follow tcp://launcher:5600
    volumes:
      - key:/key

  launcher:
    <<: *etcon
    # Root only until it has become the owner of runs/.
    user: "0"
    entrypoint: python -m etcon.launcher.deploy.as_owner
    command: >-
      run paper --listen tcp://0.0.0.0:5600 --broker tcp://broker:5601
      --set network.transport=${ETCON_TRANSPORT:-direct}
    stop_grace_period: 60s
    volumes:
      - key:/key:ro
      - ./runs:/work/runs

  agent-1:
    <<: *etcon
    command: agent --join tcp://launcher:5600 --id 1

  agent-2:
    <<: *etcon
    command: agent --join tcp://launcher:5600 --id 2

  agent-3:
    <<: *etcon
    command: agent --join tcp://launcher:5600 --id 3

  agent-4:
    <<: *etcon
    command: agent --join tcp://launcher:5600 --id 4

  agent-5:
    <<: *etcon
    command: agent --join tcp://launcher:5600 --id 5

volumes:
  key:
