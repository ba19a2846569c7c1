{{- range $name := list "inbox" "outbox" }}
{{- $own := get $.Values $name }}
{{- if not $own.existingClaim }}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {{- include "cupstream.metadata" (list $ $name) | nindent 2 }}
  annotations:
    helm.sh/resource-policy: keep  # It may hold the only copy of a message.
spec:
  accessModes: {{ toJson $own.accessModes }}
  {{- with $own.storageClass }}
  storageClassName: {{ . | quote }}
  {{- end }}
  resources:
    requests: {storage: {{ $own.size | quote }}}
{{- end }}
{{- end }}
