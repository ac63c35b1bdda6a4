{{- range $name, $directory := pick .Values "policies" "shadow" }}
{{- if and $directory.files $directory.configMap }}{{ fail (printf "give %s.files or %s.configMap, and not both" $name $name) }}{{ end }}
{{- with $directory.files }}
---
# Its name stays the same, so that running pods get each edit.
apiVersion: v1
kind: ConfigMap
metadata: { name: {{ $.Release.Name }}-{{ $name }}, labels: {{ include "sayso.selector" $ }} }
data: {{ toJson . }}
{{- end }}
{{- end }}
