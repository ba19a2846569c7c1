"""HTTP and SOAP, for retailers, the billing system and the back office."""
