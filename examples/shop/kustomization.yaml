resources: [deployment.yaml]
components: [../../deploy/sidecar]
images:
  - { name: sayso, newName: registry.example.com/sayso, newTag: 0.1.0 }
configMapGenerator:
  - name: sayso-policies
    files: [policies/settings.yaml, policies/orders.yaml, policies/jwks.json]
    options: { disableNameSuffixHash: true }
