apiVersion: v2
name: cupstream
description: The switching and contracting engine of a Spanish electricity distributor, on an existing Kafka
type: application
version: 0.2.0
appVersion: 0.2.0
kubeVersion: ">=1.27.0-0"
