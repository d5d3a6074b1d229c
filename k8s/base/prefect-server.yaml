apiVersion: v1
kind: Service
metadata: {name: prefect}
spec:
  selector: {mellinflow/role: prefect-server}
  ports: [{port: 4200}]
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: prefect-server}
spec:
  strategy: {type: Recreate}
  selector:
    matchLabels: {mellinflow/role: prefect-server}
  template:
    metadata:
      labels: {mellinflow/role: prefect-server}
    spec:
      automountServiceAccountToken: false
      containers:
        - name: server
          image: mellinflow
          args: [prefect, server, start, --host, 0.0.0.0]
          env:
            - name: POSTGRES_PASSWORD
              valueFrom:
                secretKeyRef: {name: mellinflow-prefect, key: postgres-password}
            - name: PREFECT_SERVER_DATABASE_CONNECTION_URL
              value: postgresql+asyncpg://prefect:$(POSTGRES_PASSWORD)@postgres/prefect
            - name: PREFECT_SERVER_API_AUTH_STRING
              valueFrom:
                secretKeyRef: {name: mellinflow-prefect, key: auth-string}
            - {name: PREFECT_SERVER_UI_API_URL, value: /api}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 2Gi}
          readinessProbe:
            httpGet: {path: /api/health, port: 4200}
          livenessProbe:
            httpGet: {path: /api/health, port: 4200}
            initialDelaySeconds: 120
            timeoutSeconds: 10
