# A JSON patch that turns daskjob.yaml into its GPU variant, with one GPU for each worker:
#   kubectl patch --local -f daskjob.yaml --type json --patch-file gpu.patch.yaml -o yaml | kubectl apply -f -
- {op: replace, path: /spec/job/spec/containers/0/image, value: "mcpoisson:gpu"}
- {op: add, path: /spec/job/spec/containers/0/command/-, value: --device=gpu}
- {op: add, path: /spec/job/spec/containers/0/command/-, value: --chunk-size=1048576}
- {op: replace, path: /spec/cluster/spec/scheduler/spec/containers/0/image, value: "mcpoisson:gpu"}
- {op: replace, path: /spec/cluster/spec/worker/replicas, value: 4}
- op: replace
  path: /spec/cluster/spec/worker/spec/containers/0
  value:
    name: worker
    image: mcpoisson:gpu
    command: [dask, cuda, worker, --name, $(DASK_WORKER_NAME), --memory-limit, 8GiB]
    resources:
      limits: {nvidia.com/gpu: "1", memory: 8Gi}
