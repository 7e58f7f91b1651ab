# The same run, with one worker process for each of this machine's GPUs:
#   docker compose -f deploy/compose.yaml -f deploy/compose.gpu.yaml run --build --rm job
services:
  scheduler:
    image: mcpoisson:gpu
    build:
      args:
        EXTRAS: plot,cuda13

  worker:
    image: mcpoisson:gpu
    command: [dask, cuda, worker, "tcp://scheduler:8786", --dashboard-address, "127.0.0.1:0"]
    deploy:
      replicas: 1
      resources:
        reservations:
          devices:
            - {driver: nvidia, count: all, capabilities: [gpu]}

  job:
    image: mcpoisson:gpu
    command:
      - mcpoisson
      - run
      - /specs/operational_risk.toml
      - --scheduler=tcp://scheduler:8786
      - --device=gpu
      - --chunk-size=1048576
      - --checkpoint=/results/run-gpu.mcp
      - --out=/results/result.mcp
