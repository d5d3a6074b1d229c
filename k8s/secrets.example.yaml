# Copy this file to k8s/secrets.yaml, fill it in, and apply it. The manifests only name these.
apiVersion: v1
kind: Secret
metadata: {name: mellinflow-s3, namespace: mellinflow}
stringData:
  AWS_ACCESS_KEY_ID: ""
  AWS_SECRET_ACCESS_KEY: ""
  AWS_ENDPOINT_URL: ""
---
apiVersion: v1
kind: Secret
metadata: {name: mellinflow-prefect, namespace: mellinflow}
stringData:
  # user:password
  auth-string: ""
  # Letters and digits, since it goes into a URL.
  postgres-password: ""
