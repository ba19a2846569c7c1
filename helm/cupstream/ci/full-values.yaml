image: {repository: example/cupstream, tag: 0.2.0}
imagePullSecrets: [{name: pull}]
config:
  distributor: ["0999", "0998"]
  reference_retailer: "0900"
  review: [A3]
  holidays: ["2026-05-15"]
  areas:
    "35": {zone: Atlantic/Canary, region: CN}
  deadlines: {profile: rd-88-2026, limits: {field_work: 10 days}}
  intake: {quiet_seconds: 0.5}
  limits: {bulk_zip_expanded_bytes: 34359738368}
  kafka:
    brokers: ["kafka-0:9093", "kafka-1:9093"]
    partitions: 24
    replication: 3
    tls: {}
    sasl: {username: cupstream, password: {file: /secrets/kafka/password}}
secrets: {kafka: cupstream-kafka}
env: [{name: TZ, value: UTC}]
worker:
  replicas: 4
  storage: {storageClass: fast}
  nodeSelector: {disk: ssd}
converter: {replicas: 3}
api:
  credentialsSecret: cupstream-credentials
  secrets: {tokens: cupstream-tokens}
topicsJob: {update: true}
inbox: {existingClaim: retailers-inbox}
outbox: {storageClass: shared}
tolerations: [{key: dedicated, operator: Exists}]
podLabels: {team: switching}
podAnnotations: {owner: operations}
serviceMonitor: {enabled: true, labels: {release: monitoring}}
prometheusRule: {enabled: true, labels: {release: monitoring}}
dashboard: {enabled: true}
networkPolicy:
  enabled: true
  apiFrom: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: ingress}}}]
  metricsFrom: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}}]
  egress:
    - to: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: kafka}}}]
      ports: [{port: 9093}]
ingress: {enabled: true, className: traefik, host: atr.example.org, tlsSecret: atr-tls}
