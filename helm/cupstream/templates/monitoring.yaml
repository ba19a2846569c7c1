{{- $name := include "cupstream.name" $ }}
{{- if .Values.serviceMonitor.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata: {{- include "cupstream.metadata" (list $ "") | nindent 2 }}
    {{- with .Values.serviceMonitor.labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  selector:
    matchLabels: {{- include "cupstream.selector" (list $ "metrics") | nindent 6 }}
  endpoints:
    - port: metrics
      path: /metrics
      interval: {{ .Values.serviceMonitor.interval }}
      relabelings:
        - {action: replace, targetLabel: job, replacement: {{ $name | quote }}}
        # A name that outlasts the pod's address, and that kubectl takes.
        - {action: replace, targetLabel: instance, sourceLabels: [__meta_kubernetes_pod_name]}
{{- end }}
{{- if .Values.prometheusRule.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {{- include "cupstream.metadata" (list $ "") | nindent 2 }}
    {{- with .Values.prometheusRule.labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  {{- $own := printf "job=%q, namespace=%q" $name .Release.Namespace }}
  {{- $rules := .Files.Get "files/alerts.yaml" | replace `job="cupstream"` $own | fromYaml }}
  {{- range $rules.groups }}
  {{- range .rules }}
  {{- /* Alertmanager routes by these, and would otherwise merge two releases' alerts. */}}
  {{- $_ := merge .labels (dict "namespace" $.Release.Namespace "job" $name) }}
  {{- end }}
  {{- end }}
  {{- toYaml $rules | nindent 2 }}
{{- end }}
{{- if .Values.dashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "cupstream.metadata" (list $ "dashboard") | nindent 2 }}
    {{- with .Values.dashboard.labels }}{{ toYaml . | nindent 4 }}{{ end }}
data:
  cupstream.json: | {{- .Files.Get "files/dashboard.json" | nindent 4 }}
{{- end }}
