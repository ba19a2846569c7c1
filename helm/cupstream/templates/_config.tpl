{{- define "cupstream.config" -}}
{{- $config := deepCopy .Values.config -}}
{{- $_ := required "config.distributor is required: the distributor's REE codes" (join "" $config.distributor) -}}
{{- $_ = required "config.reference_retailer is required: the reference retailer's REE code" $config.reference_retailer -}}
{{- $_ = required "config.kafka.brokers is required: the chart runs on an existing Kafka" (join "" $config.kafka.brokers) -}}
{{- $_ = set $config "data_dir" "/data/cupstream" -}}
{{- $_ = set $config "inbox" "/inbox" -}}
{{- $_ = set $config "outbox" "/outbox" -}}
{{- $_ = set $config "xsd_download" false -}}
{{- $_ = set $config.monitoring "host" "0.0.0.0" -}}
{{- if (.Values.converter).replicas -}}
{{- $_ = set $config.kafka "converters" true -}}
{{- end -}}
{{- if .Values.api.enabled -}}
{{- $_ = required "api.credentialsSecret is required, unless api.enabled is false" .Values.api.credentialsSecret -}}
{{- $_ = set $config.api "host" "0.0.0.0" -}}
{{- $_ = set $config.api "credentials_file" "/credentials/credentials.json" -}}
{{- if .Values.api.viewSecret -}}
{{- $_ = set $config "view" (merge (dict "postgres" (dict "file" "/secrets/view/url")) ($config.view | default dict)) -}}
{{- end -}}
{{- else -}}
{{- $_ = unset $config "api" -}}
{{- end -}}
{{- include "cupstream.toml" (list "" $config) | trim -}}
{{- end -}}

{{/* As dotted keys. Helm's own toToml can write 12 as 12.0, which is no count. */}}
{{- define "cupstream.toml" -}}
{{- $place := first . -}}
{{- range $key, $value := last . -}}
{{- $name := print $place (regexMatch "^[A-Za-z0-9_-]+$" $key | ternary $key (toJson $key)) -}}
{{- if and (kindIs "map" $value) $value -}}
{{- include "cupstream.toml" (list (print $name ".") $value) -}}
{{- else if not (kindIs "invalid" $value) }}
{{ $name }} = {{ toJson $value }}
{{- end -}}
{{- end -}}
{{- end -}}
