# Adds sayso to each workload that is labelled sayso.dev/sidecar=true, with policies from a git repository.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

components:
  - ../sidecar

resources:
  - pod.yaml

# Each kind of workload keeps its pod in another place. These make room there, ahead of its own init containers.
patches:
  - target: { kind: Deployment|StatefulSet|DaemonSet|ReplicaSet|Job, labelSelector: sayso.dev/sidecar=true }
    patch: |
      apiVersion: apps/v1
      kind: Deployment
      metadata: { name: any }
      spec:
        template:
          spec:
            initContainers: [{ name: git-sync }]
            volumes: [{ name: sayso-policies, configMap: null, emptyDir: {} }, { name: git-sync-tmp, emptyDir: {} }]
  - target: { kind: CronJob, labelSelector: sayso.dev/sidecar=true }
    patch: |
      apiVersion: batch/v1
      kind: CronJob
      metadata: { name: any }
      spec:
        jobTemplate:
          spec:
            template:
              spec:
                initContainers: [{ name: git-sync }]
                volumes: [{ name: sayso-policies, configMap: null, emptyDir: {} }, { name: git-sync-tmp, emptyDir: {} }]
  - target: { kind: Pod, labelSelector: sayso.dev/sidecar=true }
    patch: |
      apiVersion: v1
      kind: Pod
      metadata: { name: any }
      spec:
        initContainers: [{ name: git-sync }]
        volumes: [{ name: sayso-policies, configMap: null, emptyDir: {} }, { name: git-sync-tmp, emptyDir: {} }]

replacements:
  - source: { kind: Pod, name: sayso-git-sync, fieldPath: "spec.initContainers.[name=git-sync]" }
    targets:
      - select: { group: apps, labelSelector: sayso.dev/sidecar=true }
        fieldPaths: ["spec.template.spec.initContainers.[name=git-sync]"]
      - select: { kind: Job, labelSelector: sayso.dev/sidecar=true }
        fieldPaths: ["spec.template.spec.initContainers.[name=git-sync]"]
      - select: { kind: CronJob, labelSelector: sayso.dev/sidecar=true }
        fieldPaths: ["spec.jobTemplate.spec.template.spec.initContainers.[name=git-sync]"]
      - select: { kind: Pod, labelSelector: sayso.dev/sidecar=true }
        fieldPaths: ["spec.initContainers.[name=git-sync]"]
  - source: { kind: Pod, name: sayso-git-sync, fieldPath: "spec.initContainers.[name=sayso].args" }
    targets:
      - select: { group: apps, labelSelector: sayso.dev/sidecar=true }
        fieldPaths: ["spec.template.spec.initContainers.[name=sayso].args"]
      - select: { kind: Job, labelSelector: sayso.dev/sidecar=true }
        fieldPaths: ["spec.template.spec.initContainers.[name=sayso].args"]
      - select: { kind: CronJob, labelSelector: sayso.dev/sidecar=true }
        fieldPaths: ["spec.jobTemplate.spec.template.spec.initContainers.[name=sayso].args"]
      - select: { kind: Pod, labelSelector: sayso.dev/sidecar=true }
        fieldPaths: ["spec.initContainers.[name=sayso].args"]
  - source: { kind: Pod, name: sayso-git-sync, fieldPath: "spec.initContainers.[name=sayso].resources" }
    targets:
      - select: { group: apps, labelSelector: sayso.dev/sidecar=true }
        fieldPaths: ["spec.template.spec.initContainers.[name=sayso].resources"]
      - select: { kind: Job, labelSelector: sayso.dev/sidecar=true }
        fieldPaths: ["spec.template.spec.initContainers.[name=sayso].resources"]
      - select: { kind: CronJob, labelSelector: sayso.dev/sidecar=true }
        fieldPaths: ["spec.jobTemplate.spec.template.spec.initContainers.[name=sayso].resources"]
      - select: { kind: Pod, labelSelector: sayso.dev/sidecar=true }
        fieldPaths: ["spec.initContainers.[name=sayso].resources"]
