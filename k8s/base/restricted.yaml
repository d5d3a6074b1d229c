# What the restricted pod security standard asks of every workload.
- op: add
  path: /spec/template/spec/containers/0/securityContext
  value:
    runAsNonRoot: true
    allowPrivilegeEscalation: false
    capabilities: {drop: [ALL]}
    seccompProfile: {type: RuntimeDefault}
# A service named dask-scheduler or prefect-server would otherwise set DASK_ and PREFECT_ variables.
- op: add
  path: /spec/template/spec/enableServiceLinks
  value: false
