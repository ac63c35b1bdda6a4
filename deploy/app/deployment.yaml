apiVersion: apps/v1
kind: Deployment
metadata:
  name: app
  labels:
    # The component adds the sidecar to every workload with this label.
    sayso.dev/sidecar: "true"
spec:
  selector:
    matchLabels: { app: app }
  template:
    metadata:
      labels: { app: app }
    spec:
      containers:
        - name: app
          image: registry.example.com/app:1.0.0
          env:
            - { name: AUTHORIZER_ADDRESS, value: "127.0.0.1:7470" }
