{{- range $role := .Values.api.enabled | ternary (list "worker" "api") (list "worker") }}
{{- $own := get $.Values $role }}
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "cupstream.metadata" (list $ $role) | nindent 2 }}
spec:
  replicas: {{ $own.replicas }}
  serviceName: {{ include "cupstream.name" $ }}-metrics
  podManagementPolicy: Parallel  # Upgrades still go one pod at a time.
  minReadySeconds: 10
  selector:
    matchLabels: {{- include "cupstream.selector" (list $ $role) | nindent 6 }}
  template: {{- include "cupstream.pod" (list $ $role) | nindent 4 }}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        {{- with $own.storage.storageClass }}
        storageClassName: {{ . | quote }}
        {{- end }}
        resources:
          requests: {storage: {{ $own.storage.size | quote }}}
{{- if $own.disruptionBudget.enabled }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "cupstream.metadata" (list $ $role) | nindent 2 }}
spec:
  maxUnavailable: {{ $own.disruptionBudget.maxUnavailable }}
  selector:
    matchLabels: {{- include "cupstream.selector" (list $ $role) | nindent 6 }}
{{- end }}
{{- end }}
