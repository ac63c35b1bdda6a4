apiVersion: apps/v1
kind: Deployment
metadata:
  name: any
spec:
  template:
    spec:
      initContainers:
        # First, and with a start-up probe, so that sayso starts only once there is a checkout.
        - name: git-sync
          image: registry.k8s.io/git-sync/git-sync:v4.4.2
          restartPolicy: Always
          args:
            - --repo=https://git.example.com/platform/policies.git
            - --ref=main
            - --root=/policies
            - --link=current
            - --period=10s
            - --max-failures=-1
            - --http-bind=:7473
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
            - --metrics=0.0.0.0:7472
            - --log-format=json
          # For about 10,000 rules. During a reload two snapshots are in memory.
          resources:
            requests: { memory: 64Mi }
            limits: { memory: 256Mi }
      volumes:
        - name: sayso-policies
          configMap: null
          emptyDir: {}
        - name: git-sync-tmp
          emptyDir: {}
