apiVersion: v1
kind: ConfigMap
metadata: {{- include "cupstream.metadata" (list $ "") | nindent 2 }}
data:
  cupstream.toml: | {{- include "cupstream.config" $ | nindent 4 }}
