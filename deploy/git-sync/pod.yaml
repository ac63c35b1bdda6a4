# What the component copies into each workload. This Pod itself is never deployed.
apiVersion: v1
kind: Pod
metadata:
  name: sayso-git-sync
  annotations: { config.kubernetes.io/local-config: "true" }
spec:
  initContainers:
    # First, and with a start-up probe, so that sayso starts only once there is a checkout.
    - name: git-sync
      image: registry.k8s.io/git-sync/git-sync:v4.4.2
      restartPolicy: Always
      args:
        - --root=/policies
        - --link=current
        - --period=10s
        - --max-failures=-1
        - --http-bind=:7473
        # It goes on trying for ever, so only these metrics show that a credential has expired.
        - --http-metrics
      envFrom:
        # GITSYNC_REPO and GITSYNC_REF; and GITSYNC_USERNAME and GITSYNC_PASSWORD, if the repository needs them.
        - configMapRef: { name: sayso-git-sync }
        - secretRef: { name: sayso-git-sync, optional: true }
      ports:
        - { name: git-sync, containerPort: 7473 }
      startupProbe:
        httpGet: { path: /, port: 7473 }
        periodSeconds: 1
        failureThreshold: 120
      resources:
        requests: { cpu: 10m, memory: 32Mi }
        limits: { memory: 256Mi }
      securityContext:
        runAsNonRoot: true
        runAsUser: 65533
        readOnlyRootFilesystem: true
        allowPrivilegeEscalation: false
        capabilities: { drop: [ALL] }
        seccompProfile: { type: RuntimeDefault }
      volumeMounts:
        - { name: sayso-policies, mountPath: /policies }
        - { name: git-sync-tmp, mountPath: /tmp }
    - name: sayso
      args:
        - serve
        - --policies=/policies/current/policies
        - --listen=127.0.0.1:7470
        - --metrics=:7472
        - --log-format=json
      # For about 10,000 rules. During a reload two snapshots are in memory.
      resources:
        requests: { cpu: 50m, memory: 64Mi }
        limits: { memory: 256Mi }
