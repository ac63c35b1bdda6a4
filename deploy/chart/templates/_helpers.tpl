{{- define "sayso.selector" -}}
{ app.kubernetes.io/name: sayso, app.kubernetes.io/instance: {{ quote .Release.Name }} }
{{- end }}

{{- define "sayso.metadata" -}}
{ name: {{ quote .Release.Name }}, labels: {{ include "sayso.selector" . }} }
{{- end }}

{{- define "sayso.servesHttp" -}}
{{ if or .Values.http.enabled .Values.http.forwardAuth }}true{{ end }}
{{- end }}
