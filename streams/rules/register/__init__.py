"""The register: imports, and going live in mid-stream."""
