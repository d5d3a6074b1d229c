# The Kubernetes Job in which a submitted flow runs. Prefect's worker fills in the placeholders.
# The flow only directs the Dask workers, so it needs little. Secrets are named, never held.
apiVersion: batch/v1
kind: Job
metadata:
  generateName: mellinflow-
  namespace: "{{ namespace }}"
  labels: "{{ labels }}"
spec:
  backoffLimit: 0
  ttlSecondsAfterFinished: 86400
  template:
    metadata:
      labels:
        mellinflow/role: flow
    spec:
      # Prefect insists on these two, which belong to no pod. Kubernetes drops them.
      parallelism: 1
      completions: 1
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: prefect-job
          image: "{{ image }}"
          imagePullPolicy: IfNotPresent
          args: "{{ command }}"
          env: "{{ env }}"
          envFrom:
            - secretRef: {name: "{{ s3_secret }}"}
          resources:
            requests: {cpu: 250m, memory: 1Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
