# Policies from a git repository, for a directory past a ConfigMap's 1 MiB or one with subfolders.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - ../base

patches:
  - path: patch.yaml
    target: { kind: Deployment, labelSelector: sayso.dev/sidecar=true }
  - patch: |
      $patch: delete
      apiVersion: v1
      kind: ConfigMap
      metadata: { name: sayso-policies }
