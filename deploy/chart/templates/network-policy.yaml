{{- if .Values.networkPolicy.enabled }}
{{- /* An empty `from` would let everyone in. */}}
{{- if not .Values.networkPolicy.callers }}{{ fail "give networkPolicy.callers: the pods that may ask" }}{{ end }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{ include "sayso.metadata" . }}
spec:
  podSelector: { matchLabels: {{ include "sayso.selector" . }} }
  policyTypes: [Ingress]
  ingress:
    - from: {{ toJson .Values.networkPolicy.callers }}
      ports: [{ port: 7470 }{{ if include "sayso.servesHttp" . }}, { port: 7471 }{{ end }}]
    - from: {{ .Values.networkPolicy.scrapers | default list | toJson }}
      ports: [{ port: 7472 }]
{{- end }}
