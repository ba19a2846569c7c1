{{/* A role's pod template. It takes (list $ ROLE), and "topics" is the job. */}}
{{- define "cupstream.pod" -}}
{{- $root := first . -}}
{{- $role := last . -}}
{{- $values := $root.Values -}}
{{- $name := include "cupstream.name" $root -}}
{{- $job := eq $role "topics" -}}
{{- $own := get $values ($job | ternary "topicsJob" $role) -}}
{{- $secrets := merge (dict) ($own.secrets | default dict) $values.secrets -}}
{{- with $own.viewSecret -}}{{- $_ := set $secrets "view" . -}}{{- end -}}
{{- $mailbox := get (dict "intake" "inbox" "delivery" "outbox") $role -}}
{{- $security := deepCopy $values.podSecurityContext -}}
{{- $secretMode := 288 -}}{{/* 0440 */}}
{{- if and $mailbox $security.fsGroup (get $values ($mailbox | default "inbox")).existingClaim -}}
{{- /* fsGroup would rewrite the groups and ctimes of the retailers' files. Without it, root owns the secrets. */ -}}
{{- $_ := set $security "supplementalGroups" (append ($security.supplementalGroups | default list) $security.fsGroup | uniq) -}}
{{- $security = omit $security "fsGroup" "fsGroupChangePolicy" -}}
{{- $secretMode = 292 -}}{{/* 0444 */}}
{{- end -}}
metadata:
  labels:
    {{- include "cupstream.labels" . | nindent 4 }}
    {{- with $values.podLabels }}{{ toYaml . | nindent 4 }}{{ end }}
  annotations:
    checksum/config: {{ include "cupstream.config" $root | sha256sum | quote }}
    {{- with $own.podAnnotations | default $values.podAnnotations }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  automountServiceAccountToken: false
  enableServiceLinks: false
  terminationGracePeriodSeconds: 45
  {{- if $job }}
  restartPolicy: Never
  {{- end }}
  {{- with $values.serviceAccountName }}
  serviceAccountName: {{ . | quote }}
  {{- end }}
  {{- with $values.imagePullSecrets }}
  imagePullSecrets: {{- toYaml . | nindent 4 }}
  {{- end }}
  {{- range $key := list "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
  {{- with get $own $key | default (get $values $key) }}
  {{ $key }}: {{- toYaml . | nindent 4 }}
  {{- end }}
  {{- end }}
  {{- if and $own.storage (not $own.affinity) (not $values.affinity) }}
  affinity:
    podAntiAffinity:
      preferredDuringSchedulingIgnoredDuringExecution:
        - weight: 100
          podAffinityTerm:
            topologyKey: kubernetes.io/hostname
            labelSelector:
              matchLabels: {{- include "cupstream.selector" . | nindent 16 }}
  {{- end }}
  securityContext: {{- toYaml $security | nindent 4 }}
  containers:
    - name: {{ $role }}
      {{- with $values.image }}
      image: "{{ .repository }}{{ if .digest }}@{{ .digest }}{{ else }}:{{ .tag | default $root.Chart.AppVersion }}{{ end }}"
      imagePullPolicy: {{ .pullPolicy }}
      {{- end }}
      command: [cupstream]
      {{- if $job }}
      args: [topics, create{{ if $own.update }}, --update{{ end }}]
      {{- else }}
      args: [run, --role, {{ $role }}]
      ports:
        - {name: metrics, containerPort: {{ $values.config.monitoring.port }}}
        {{- if eq $role "api" }}
        - {name: http, containerPort: {{ $values.config.api.port }}}
        {{- end }}
      startupProbe:
        httpGet: {path: /livez, port: metrics}
        periodSeconds: 2
        timeoutSeconds: 5
        failureThreshold: 90
      livenessProbe:
        httpGet: {path: /livez, port: metrics}
        periodSeconds: 20
        timeoutSeconds: 10
        failureThreshold: 6
      readinessProbe:
        httpGet: {path: /readyz, port: metrics}
        periodSeconds: 5
        timeoutSeconds: 5
      {{- end }}
      {{- if eq $role "api" }}
      lifecycle:
        preStop:  # Requests keep coming until the Service's endpoints have been updated.
          exec: {command: [sleep, "5"]}
      {{- end }}
      env:
        - {name: CUPSTREAM_CONFIG, value: /config/cupstream.toml}
        {{- with $values.env }}{{ toYaml . | nindent 8 }}{{ end }}
      resources: {{- toYaml $own.resources | nindent 8 }}
      securityContext: {{- toYaml $values.securityContext | nindent 8 }}
      terminationMessagePolicy: FallbackToLogsOnError
      volumeMounts:
        - {name: config, mountPath: /config, readOnly: true}
        - {name: data, mountPath: /data}
        - {name: tmp, mountPath: /tmp}
        {{- with $mailbox }}
        - {name: {{ . }}, mountPath: /{{ . }}}
        {{- end }}
        {{- if eq $role "api" }}
        - {name: credentials, mountPath: /credentials, readOnly: true}
        {{- end }}
        {{- range $folder, $_ := $secrets }}
        - {name: secret-{{ $folder }}, mountPath: /secrets/{{ $folder }}, readOnly: true}
        {{- end }}
  volumes:
    - name: config
      configMap: {name: {{ $name }}{{ if $job }}-topics{{ end }}}
    - {name: tmp, emptyDir: {}}
    {{- if not $own.storage }}
    - {name: data, emptyDir: {}}
    {{- end }}
    {{- with $mailbox }}
    - name: {{ . }}
      persistentVolumeClaim: {claimName: {{ (get $values .).existingClaim | default (print $name "-" .) | quote }}}
    {{- end }}
    {{- if eq $role "api" }}
    - name: credentials
      secret: {secretName: {{ $own.credentialsSecret | quote }}, defaultMode: 288}  # 0440
    {{- end }}
    {{- range $folder, $secret := $secrets }}
    - name: secret-{{ $folder }}
      secret: {secretName: {{ $secret | quote }}, defaultMode: {{ $secretMode }}}
    {{- end }}
{{- end -}}
