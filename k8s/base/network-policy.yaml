# Whoever reaches Dask can run code on it. So nothing comes in but what is listed here.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: closed}
spec:
  podSelector: {}
  policyTypes: [Ingress]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: dask}
spec:
  podSelector:
    matchExpressions:
      - {key: mellinflow/role, operator: In, values: [dask-scheduler, dask-worker]}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchExpressions:
              - {key: mellinflow/role, operator: In, values: [dask-scheduler, dask-worker, flow]}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: prefect-server}
spec:
  podSelector:
    matchLabels: {mellinflow/role: prefect-server}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchExpressions:
              - {key: mellinflow/role, operator: In, values: [dask-worker, flow, prefect-worker]}
      ports: [{port: 4200}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: postgres}
spec:
  podSelector:
    matchLabels: {mellinflow/role: postgres}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {mellinflow/role: prefect-server}
      ports: [{port: 5432}]
