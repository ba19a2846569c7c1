apiVersion: v1
kind: Service
metadata: {{- include "cupstream.metadata" (list $ "metrics") | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true  # A pod that is not ready is the one to look at.
  selector: {{- include "cupstream.selector" (list $ "") | nindent 4 }}
  ports:
    - {name: metrics, port: {{ .Values.config.monitoring.port }}, targetPort: metrics}
{{- if .Values.api.enabled }}
---
apiVersion: v1
kind: Service
metadata: {{- include "cupstream.metadata" (list $ "api") | nindent 2 }}
  {{- with .Values.api.service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.api.service.type }}
  selector: {{- include "cupstream.selector" (list $ "api") | nindent 4 }}
  ports:
    - {name: http, port: {{ .Values.api.service.port }}, targetPort: http}
{{- end }}
