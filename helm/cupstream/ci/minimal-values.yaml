config:
  distributor: ["0999"]
  reference_retailer: "0900"
  kafka:
    brokers: ["kafka:9092"]
api:
  credentialsSecret: cupstream-credentials
