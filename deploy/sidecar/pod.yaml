# What the component copies into each workload. This Pod itself is never deployed.
apiVersion: v1
kind: Pod
metadata:
  name: sayso-sidecar
  annotations: { config.kubernetes.io/local-config: "true" }
spec:
  initContainers:
    # A native sidecar: it is ready before the application starts, and stops after it.
    - name: sayso
      image: sayso
      restartPolicy: Always
      args:
        - serve
        - --policies=/policies
        - --listen=127.0.0.1:7470
        - --metrics=:7472
        - --log-format=json
      ports:
        - { name: sayso-metrics, containerPort: 7472 }
      startupProbe:
        httpGet: { path: /readyz, port: 7472 }
        periodSeconds: 1
        failureThreshold: 60
      readinessProbe:
        httpGet: { path: /readyz, port: 7472 }
        periodSeconds: 5
      livenessProbe:
        httpGet: { path: /healthz, port: 7472 }
        periodSeconds: 10
        failureThreshold: 3
      # For up to 1 MiB of policies; docs/deploying.md has the measurements. A CPU limit would add latency.
      resources:
        requests: { cpu: 50m, memory: 32Mi }
        limits: { memory: 128Mi }
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        readOnlyRootFilesystem: true
        allowPrivilegeEscalation: false
        capabilities: { drop: [ALL] }
        seccompProfile: { type: RuntimeDefault }
      volumeMounts:
        # Without subPath, which would never see an update.
        - { name: sayso-policies, mountPath: /policies, readOnly: true }
