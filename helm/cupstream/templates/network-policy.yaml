{{- with .Values.networkPolicy }}
{{- if .enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "cupstream.metadata" (list $ "") | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "cupstream.selector" (list $ "") | nindent 6 }}
  policyTypes: [Ingress{{ if .egress }}, Egress{{ end }}]
  {{- if or .apiFrom .metricsFrom }}
  ingress:
    {{- range $port, $peers := dict "http" .apiFrom "metrics" .metricsFrom }}
    {{- /* A rule with no peers would admit everybody. */}}
    {{- if $peers }}
    - ports: [{port: {{ $port }}}]
      from: {{- toYaml $peers | nindent 8 }}
    {{- end }}
    {{- end }}
  {{- end }}
  {{- with .egress }}
  egress:
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
{{- end }}
