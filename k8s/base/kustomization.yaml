apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: mellinflow
resources:
  - namespace.yaml
  - postgres.yaml
  - prefect-server.yaml
  - prefect-worker.yaml
  - dask.yaml
  - network-policy.yaml
images:
  - {name: mellinflow, newTag: 0.1.0}
patches:
  - path: restricted.yaml
    target: {kind: "Deployment|StatefulSet"}
