# The same application with policies from git, for a directory past a ConfigMap's 1 MiB or one with subfolders.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - ../app

components:
  - ../git-sync

images:
  - { name: sayso, newName: registry.example.com/sayso, newTag: 0.1.0 }

configMapGenerator:
  - name: sayso-git-sync
    literals:
      - GITSYNC_REPO=https://git.example.com/platform/policies.git
      - GITSYNC_REF=main
