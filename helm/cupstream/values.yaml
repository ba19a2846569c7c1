image:
  repository: cupstream  # Build it from the Dockerfile, and push it where the cluster can pull it.
  tag: ""  # The chart's appVersion by default.
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []
fullnameOverride: ""

# Becomes cupstream.toml, and takes any key of docs/configuration.md. The chart itself sets the folders, the
# addresses to listen on and xsd_download. Quote codes: "0999".
config:
  distributor: []  # Required.
  reference_retailer: ""  # Required.
  kafka:
    brokers: []  # Required.
    partitions: 12  # It cannot change once the topics exist.
    # replication: 3  # New topics get 3 anyway on three brokers or more. Set it, and roles refuse topics with fewer.
    # tls: {ca_file: /secrets/kafka/ca.crt}
    # sasl: {username: cupstream, password: {file: /secrets/kafka/password}}
  monitoring:
    port: 9464
  api:
    port: 8080

# Existing Secrets, as FOLDER: SECRET. Every pod gets each one's keys as files in /secrets/FOLDER/.
secrets: {}
env: []

worker:
  replicas: 2
  storage: {size: 20Gi, storageClass: ""}  # Block storage, for RocksDB.
  disruptionBudget: {enabled: true, maxUnavailable: 1}
  resources:
    requests: {cpu: "1", memory: 768Mi}
    limits: {memory: 1536Mi}

intake:
  resources:
    requests: {cpu: 500m, memory: 384Mi}
    limits: {memory: 1Gi}

converter:
  replicas: 0  # They read invoices for the intake. With any, the chart sets config.kafka.converters.
  resources:
    requests: {cpu: 500m, memory: 192Mi}
    limits: {memory: 512Mi}

delivery:
  resources:
    requests: {cpu: 250m, memory: 256Mi}
    limits: {memory: 1Gi}

api:
  enabled: true
  replicas: 2
  credentialsSecret: ""  # Required: an existing Secret whose key credentials.json is the file of `cupstream init`.
  viewSecret: ""  # An existing Secret whose key url is a PostgreSQL address. The replicas then share one view there.
  secrets: {}  # Like the top-level key, for these pods alone.
  service: {type: ClusterIP, port: 80, annotations: {}}
  storage: {size: 50Gi, storageClass: ""}  # Block storage, for each replica's view.
  disruptionBudget: {enabled: true, maxUnavailable: 1}
  resources:
    requests: {cpu: 500m, memory: 384Mi}
    limits: {memory: 1Gi}

topicsJob:
  enabled: true  # Runs `cupstream topics create` before each install and upgrade.
  update: false  # Also applies changed settings. A shorter retention deletes data.
  resources:
    requests: {cpu: 100m, memory: 128Mi}
    limits: {memory: 512Mi}

# The folders that retailers reach through a file server of yours. A claim that the chart makes outlives the release.
inbox: {existingClaim: "", size: 20Gi, storageClass: "", accessModes: [ReadWriteMany]}
outbox: {existingClaim: "", size: 50Gi, storageClass: "", accessModes: [ReadWriteMany]}

# Each role also takes the next five keys, which then replace these.
nodeSelector: {}
tolerations: []
affinity: {}  # By default a role's pods prefer different nodes.
podAnnotations: {}
priorityClassName: ""

podLabels: {}
serviceAccountName: ""  # No pod talks to Kubernetes, and none is given a token.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001  # Only a supplemental group where an existing claim is the inbox or the outbox.
  # Changing a waiting file's group would reset its ctime, which is its time of receipt.
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: {type: RuntimeDefault}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}

serviceMonitor: {enabled: false, interval: 30s, labels: {}}
prometheusRule: {enabled: false, labels: {}}
dashboard:
  enabled: false
  labels: {grafana_dashboard: "1"}  # What Grafana's sidecar looks for.

networkPolicy:
  enabled: false
  # Lists of NetworkPolicy peers. An empty one admits nobody.
  apiFrom: []
  metricsFrom: []
  # Egress rules for the brokers, any schema registry and PostgreSQL; DNS is added. Empty leaves egress open.
  egress: []

ingress:
  enabled: false
  className: ""
  host: ""
  tlsSecret: ""
  annotations: {}
