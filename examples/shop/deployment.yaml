apiVersion: apps/v1
kind: Deployment
metadata:
  name: shop
  labels: { sayso.dev/sidecar: "true" }
spec:
  selector:
    matchLabels: { app: shop }
  template:
    metadata:
      labels: { app: shop }
    spec:
      containers:
        - name: shop
          image: registry.example.com/shop
          command: [uvicorn, "app:app", --host=0.0.0.0]
