{{/* Short enough for a StatefulSet's revision label, with the role added. */}}
{{- define "cupstream.name" -}}
{{- $usual := contains "cupstream" .Release.Name | ternary .Release.Name (printf "%s-cupstream" .Release.Name) -}}
{{- .Values.fullnameOverride | default $usual | trunc 43 | trimSuffix "-" -}}
{{- end -}}

{{/* Each of the rest takes (list $ ROLE). An empty role means the whole release. */}}
{{- define "cupstream.selector" -}}
app.kubernetes.io/name: cupstream
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
{{- with last . }}
app.kubernetes.io/component: {{ . }}
{{- end }}
{{- end -}}

{{- define "cupstream.labels" -}}
{{- $root := first . -}}
{{ include "cupstream.selector" . }}
app.kubernetes.io/version: {{ $root.Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ $root.Release.Service }}
helm.sh/chart: {{ printf "%s-%s" $root.Chart.Name $root.Chart.Version | replace "+" "_" }}
{{- end -}}

{{/* It ends in the labels, so that more can follow. */}}
{{- define "cupstream.metadata" -}}
name: {{ include "cupstream.name" (first .) }}{{ with last . }}-{{ . }}{{ end }}
namespace: {{ (first .).Release.Namespace | quote }}
labels:
  {{- include "cupstream.labels" . | nindent 2 }}
{{- end -}}
