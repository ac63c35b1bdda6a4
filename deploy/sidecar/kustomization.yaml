# Adds sayso to each workload that is labelled sayso.dev/sidecar=true. It reads the ConfigMap sayso-policies.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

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
            initContainers: [{ name: sayso }]
            volumes: [{ name: sayso-policies, configMap: { name: sayso-policies } }]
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
                initContainers: [{ name: sayso }]
                volumes: [{ name: sayso-policies, configMap: { name: sayso-policies } }]
  - target: { kind: Pod, labelSelector: sayso.dev/sidecar=true }
    patch: |
      apiVersion: v1
      kind: Pod
      metadata: { name: any }
      spec:
        initContainers: [{ name: sayso }]
        volumes: [{ name: sayso-policies, configMap: { name: sayso-policies } }]

replacements:
  - source: { kind: Pod, name: sayso-sidecar, fieldPath: "spec.initContainers.[name=sayso]" }
    targets:
      - select: { group: apps, labelSelector: sayso.dev/sidecar=true }
        fieldPaths: ["spec.template.spec.initContainers.[name=sayso]"]
      - select: { kind: Job, labelSelector: sayso.dev/sidecar=true }
        fieldPaths: ["spec.template.spec.initContainers.[name=sayso]"]
      - select: { kind: CronJob, labelSelector: sayso.dev/sidecar=true }
        fieldPaths: ["spec.jobTemplate.spec.template.spec.initContainers.[name=sayso]"]
      - select: { kind: Pod, labelSelector: sayso.dev/sidecar=true }
        fieldPaths: ["spec.initContainers.[name=sayso]"]
