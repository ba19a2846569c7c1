"""The Kafka runtime: topics, transactions and the Faust worker."""
