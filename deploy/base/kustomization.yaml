# A small application with the sidecar added. Copy this file's lines into your own kustomization.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - ../app

components:
  - ../sidecar

images:
  - { name: sayso, newName: registry.example.com/sayso, newTag: 0.1.0 }

configMapGenerator:
  - name: sayso-policies
    files:
      - policies/edition.yaml
      - policies/orders.yaml
    options:
      # The name stays when the files change, so an edit reloads the sidecar and restarts no pod.
      disableNameSuffixHash: true
