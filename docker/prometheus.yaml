global:
  scrape_interval: 15s
rule_files: [alerts.yaml]
scrape_configs:
  - job_name: cupstream
    static_configs:
      - targets: ["cupstream:9464"]
