{{- range $role := list "intake" "delivery" }}
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "cupstream.metadata" (list $ $role) | nindent 2 }}
spec:
  # Two would keep taking the role from each other.
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {{- include "cupstream.selector" (list $ $role) | nindent 6 }}
  template: {{- include "cupstream.pod" (list $ $role) | nindent 4 }}
{{- end }}
{{- with (.Values.converter).replicas }}
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "cupstream.metadata" (list $ "converter") | nindent 2 }}
spec:
  replicas: {{ . }}
  selector:
    matchLabels: {{- include "cupstream.selector" (list $ "converter") | nindent 6 }}
  template: {{- include "cupstream.pod" (list $ "converter") | nindent 4 }}
{{- end }}
