{{- if not (or .Values.policies.files .Values.policies.configMap) }}{{ fail "give policies.files or policies.configMap" }}{{ end }}
{{- if eq (empty .Values.tlsSecret) (not .Values.insecure) }}{{ fail "whoever reaches sayso may claim any role, so either give tlsSecret or set insecure, but not both" }}{{ end }}
{{- $directories := dict }}
{{- range $name, $it := pick .Values "policies" "shadow" }}
{{- if or $it.files $it.configMap }}{{ $_ := set $directories $name ($it.configMap | default (printf "%s-%s" $.Release.Name $name)) }}{{ end }}
{{- end }}
apiVersion: apps/v1
kind: Deployment
metadata: {{ include "sayso.metadata" . }}
spec:
  replicas: {{ .Values.replicas }}
  strategy: { rollingUpdate: { maxUnavailable: 0 } }
  selector: { matchLabels: {{ include "sayso.selector" . }} }
  template:
    metadata:
      labels: {{ merge (include "sayso.selector" . | fromYaml) .Values.podLabels | toJson }}
      annotations: {{ toJson .Values.podAnnotations }}
    spec:
      automountServiceAccountToken: false
      # A Service named sayso would add SAYSO_ variables, which are sayso's flags.
      enableServiceLinks: false
      imagePullSecrets: {{ toJson .Values.image.pullSecrets }}
      nodeSelector: {{ toJson .Values.nodeSelector }}
      tolerations: {{ toJson .Values.tolerations }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: {{ include "sayso.selector" . }} }
      containers:
        - name: sayso
          image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
          args:
            - serve
            {{- range $name, $_ := $directories }}
            - --{{ $name }}=/{{ $name }}
            {{- end }}
            - --listen=:7470
            - --metrics=:7472
            - --log-format=json
            # The Service goes on sending calls for a moment after a pod is told to stop.
            - --shutdown-delay=5s
            {{- if .Values.insecure }}
            - --insecure
            {{- else }}
            - --tls-cert=/tls/tls.crt
            - --tls-key=/tls/tls.key
            - --tls-client-ca=/tls/ca.crt
            {{- end }}
            {{- if include "sayso.servesHttp" . }}
            - --http=:7471
            {{- range list "" ".%s" ".%s.svc" ".%s.svc.cluster.local" }}
            - --http-host={{ $.Release.Name }}{{ replace "%s" $.Release.Namespace . }}
            {{- end }}
            {{- end }}
            {{- with .Values.http.forwardAuth }}
            - --forward-auth={{ . }}
            {{- end }}
            {{- range .Values.args }}
            - {{ toJson . }}
            {{- end }}
          env: {{ toJson .Values.env }}
          ports:
            - { name: grpc, containerPort: 7470 }
            - { name: metrics, containerPort: 7472 }
          startupProbe: { httpGet: { path: /readyz, port: 7472 }, periodSeconds: 1, failureThreshold: 60 }
          readinessProbe: { httpGet: { path: /readyz, port: 7472 }, periodSeconds: 5 }
          livenessProbe: { httpGet: { path: /healthz, port: 7472 }, periodSeconds: 10 }
          resources: {{ toJson .Values.resources }}
          securityContext:
            runAsNonRoot: true
            runAsUser: 65532
            runAsGroup: 65532
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
          volumeMounts:
            {{- range $name, $_ := $directories }}
            - { name: {{ $name }}, mountPath: /{{ $name }}, readOnly: true }
            {{- end }}
            {{- if .Values.tlsSecret }}
            - { name: tls, mountPath: /tls, readOnly: true }
            {{- end }}
      volumes:
        {{- range $name, $configMap := $directories }}
        - { name: {{ $name }}, configMap: { name: {{ quote $configMap }} } }
        {{- end }}
        {{- with .Values.tlsSecret }}
        - { name: tls, secret: { secretName: {{ quote . }} } }
        {{- end }}
