# For the Dask operator: a cluster that lasts as long as one run. The operator sets
# DASK_SCHEDULER_ADDRESS. A driver that fails restarts in its pod, from its checkpoint. If the pod is
# evicted or deleted, the driver saves but the operator starts no other: delete the DaskJob and apply
# it again, and the run resumes.
apiVersion: kubernetes.dask.org/v1
kind: DaskJob
metadata:
  name: mcpoisson
  labels: {app: mcpoisson}
spec:
  job:
    spec:
      restartPolicy: OnFailure
      terminationGracePeriodSeconds: 60
      securityContext: {fsGroup: 1000}
      containers:
        - name: job
          image: mcpoisson
          command:
            - mcpoisson
            - run
            - /workflows/operational_risk.toml
            - --replications=1e11
            - --scheduler=$(DASK_SCHEDULER_ADDRESS)
            - --checkpoint=/results/run.mcp
            - --out=/results/result.mcp
          volumeMounts:
            - {name: results, mountPath: /results}
      volumes:
        - name: results
          persistentVolumeClaim: {claimName: mcpoisson-results}
  cluster:
    spec:
      worker:
        replicas: 16
        spec:
          containers:
            - name: worker
              image: mcpoisson
              # Left alone, Dask would share the limit among all the node's cores.
              command: [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "1", --memory-limit, 2GiB]
              resources:
                requests: {cpu: "1", memory: 1Gi}
                limits: {memory: 2Gi}
      scheduler:
        spec:
          containers:
            - name: scheduler
              image: mcpoisson
              command: [dask, scheduler]
              ports:
                - {name: tcp-comm, containerPort: 8786, protocol: TCP}
                - {name: http-dashboard, containerPort: 8787, protocol: TCP}
              readinessProbe:
                httpGet: {port: http-dashboard, path: /health}
        service:
          type: ClusterIP
          selector: {dask.org/cluster-name: mcpoisson, dask.org/component: scheduler}
          ports:
            - {name: tcp-comm, protocol: TCP, port: 8786, targetPort: tcp-comm}
            - {name: http-dashboard, protocol: TCP, port: 8787, targetPort: http-dashboard}
