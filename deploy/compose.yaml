# A scheduler, four workers and one run:
#   docker compose -f deploy/compose.yaml run --build --rm job
#   docker compose -f deploy/compose.yaml down
# The network is internal and no port is published: whoever reaches a scheduler can run code on it.
name: mcpoisson

x-mcpoisson: &mcpoisson
  image: mcpoisson
  pull_policy: never
  init: true
  networks: [cluster]

services:
  scheduler:
    <<: *mcpoisson
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    command: [dask, scheduler, --host, scheduler, --port, "8786", --dashboard-address, "127.0.0.1:8787"]

  worker:
    <<: *mcpoisson
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --memory-limit, 2GiB, --dashboard-address, "127.0.0.1:0"]
    depends_on: [scheduler]
    deploy:
      replicas: 4

  job:
    <<: *mcpoisson
    command:
      - mcpoisson
      - run
      - /specs/operational_risk.toml
      - --scheduler=tcp://scheduler:8786
      - --checkpoint=/results/run.mcp
      - --out=/results/result.mcp
    depends_on: [worker]
    stop_grace_period: 1m
    volumes:
      - ../workflows:/specs:ro
      - results:/results

networks:
  cluster:
    internal: true

volumes:
  results:
