apiVersion: v1
kind: Service
metadata: {{ include "sayso.metadata" . }}
spec:
  selector: {{ include "sayso.selector" . }}
  ports:
    - { name: grpc, port: 7470{{ if .Values.insecure }}, appProtocol: kubernetes.io/h2c{{ end }} }
    {{- if include "sayso.servesHttp" . }}
    - { name: {{ ternary "http" "https" .Values.insecure }}, port: 7471 }
    {{- end }}
