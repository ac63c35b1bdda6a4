# Adds sayso to each Deployment that is labelled sayso.dev/sidecar=true. It reads the ConfigMap sayso-policies.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

patches:
  - path: patch.yaml
    target: { kind: Deployment, labelSelector: sayso.dev/sidecar=true }
