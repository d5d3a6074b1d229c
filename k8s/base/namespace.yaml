apiVersion: v1
kind: Namespace
metadata:
  name: mellinflow
  labels:
    pod-security.kubernetes.io/enforce: restricted
