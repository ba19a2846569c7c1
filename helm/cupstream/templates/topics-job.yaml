{{- if .Values.topicsJob.enabled }}
# A hook runs before the release's own ConfigMap exists, so it brings a copy.
apiVersion: v1
kind: ConfigMap
metadata: {{- include "cupstream.metadata" (list $ "topics") | nindent 2 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-weight: "-1"
    helm.sh/hook-delete-policy: before-hook-creation
data:
  cupstream.toml: | {{- include "cupstream.config" $ | nindent 4 }}
---
apiVersion: batch/v1
kind: Job
metadata: {{- include "cupstream.metadata" (list $ "topics") | nindent 2 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: 2
  template: {{- include "cupstream.pod" (list $ "topics") | nindent 4 }}
{{- end }}
