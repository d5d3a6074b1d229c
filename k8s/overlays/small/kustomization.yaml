# Two workers with 2 GB each: enough for two loops and for three-loop-nf2.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../base]
replicas:
  - {name: dask-worker, count: 2}
