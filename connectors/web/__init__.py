"""What the API and the console share: the backend, credentials, limits and refusals."""
