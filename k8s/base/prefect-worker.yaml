apiVersion: v1
kind: ServiceAccount
metadata: {name: prefect-worker}
---
# It starts and watches the flows' Jobs in this namespace, and reads no Secret through the API.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: prefect-worker}
rules:
  - apiGroups: [batch]
    resources: [jobs]
    verbs: [create, delete, get, list, watch]
  - apiGroups: [""]
    resources: [pods]
    verbs: [get, list, watch]
  - apiGroups: [""]
    resources: [pods/log]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: prefect-worker}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: prefect-worker}
subjects:
  - {kind: ServiceAccount, name: prefect-worker}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: prefect-worker}
spec:
  selector:
    matchLabels: {mellinflow/role: prefect-worker}
  template:
    metadata:
      labels: {mellinflow/role: prefect-worker}
    spec:
      serviceAccountName: prefect-worker
      containers:
        - name: worker
          image: mellinflow
          args: [prefect, worker, start, --pool, mellinflow, --type, kubernetes,
                 --install-policy, never, --with-healthcheck]
          env:
            - {name: PREFECT_API_URL, value: "http://prefect:4200/api"}
            - name: PREFECT_API_AUTH_STRING
              valueFrom:
                secretKeyRef: {name: mellinflow-prefect, key: auth-string}
            # With these two, a Job names the password and does not hold it.
            - name: PREFECT_INTEGRATIONS_KUBERNETES_WORKER_API_AUTH_STRING_SECRET_NAME
              value: mellinflow-prefect
            - name: PREFECT_INTEGRATIONS_KUBERNETES_WORKER_API_AUTH_STRING_SECRET_KEY
              value: auth-string
            - name: PREFECT_INTEGRATIONS_KUBERNETES_OBSERVER_NAMESPACES
              valueFrom:
                fieldRef: {fieldPath: metadata.namespace}
          resources:
            requests: {cpu: 100m, memory: 512Mi}
            limits: {memory: 1Gi}
          livenessProbe:
            httpGet: {path: /health, port: 8080}
            initialDelaySeconds: 120
            timeoutSeconds: 10
