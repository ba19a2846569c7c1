# One broker, every role in one container, and Prometheus: for trying cupstream. See docs/operations.md.
name: cupstream

x-cupstream: &cupstream
  build: .
  read_only: true
  cap_drop: [ALL]
  tmpfs: [/tmp]
  environment:
    CUPSTREAM_CONFIG: /config/cupstream.toml
  volumes:
    - ./docker/cupstream.toml:/config/cupstream.toml:ro
    - site:/site

services:
  kafka:
    image: apache/kafka:4.1.2
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "localhost:9092", --list]
      interval: 15s
      timeout: 30s
      start_period: 60s

  topics:
    <<: *cupstream
    command: [topics, create]
    depends_on:
      kafka: {condition: service_healthy}

  cupstream:
    <<: *cupstream
    restart: unless-stopped
    stop_grace_period: 45s
    secrets: [view]
    depends_on:
      topics: {condition: service_completed_successfully}
    ports: ["127.0.0.1:8080:8080", "127.0.0.1:9464:9464"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as http; http.urlopen('http://127.0.0.1:9464/readyz')"]
      interval: 10s
      start_period: 60s

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    volumes:
      - ./docker/prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ./helm/cupstream/files/alerts.yaml:/etc/prometheus/alerts.yaml:ro
    ports: ["127.0.0.1:9090:9090"]

secrets:
  view:  # A file with the address of a PostgreSQL database, read only if docker/cupstream.toml sets `view.postgres`.
    file: ${CUPSTREAM_VIEW_FILE:-/dev/null}

volumes:
  kafka:
  site:
