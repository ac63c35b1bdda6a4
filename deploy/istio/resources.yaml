# Each pod's Envoy asks the sayso beside it. Label the pod template too with `sayso.dev/sidecar: "true"`.
apiVersion: networking.istio.io/v1
kind: ServiceEntry
metadata: { name: sayso }
spec:
  hosts: [sayso.local]
  endpoints: [{ address: 127.0.0.1 }]
  ports: [{ name: grpc, number: 7470, protocol: GRPC }]
  resolution: STATIC
---
apiVersion: security.istio.io/v1
kind: AuthorizationPolicy
metadata: { name: sayso }
spec:
  selector:
    matchLabels: { sayso.dev/sidecar: "true" }
  action: CUSTOM
  provider: { name: sayso }
  # Every port but sayso's own for metrics, and git-sync's.
  rules: [{ to: [{ operation: { notPorts: ["7472", "7473"] } }] }]
