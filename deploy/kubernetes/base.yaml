# Apply this first. The other manifests need the image from deploy/Dockerfile where the cluster can
# pull it: put its full name in place of "mcpoisson" and "mcpoisson:gpu".
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: mcpoisson-results
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 5Gi
---
# Whoever reaches a scheduler or a worker can run code on it, so only these pods and the Dask
# operator may. This needs a network plugin that enforces policies.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mcpoisson
spec:
  podSelector:
    matchLabels: {app: mcpoisson}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app: mcpoisson}
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: dask-operator}
