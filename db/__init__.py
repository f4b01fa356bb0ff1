"""Connections, the private cluster, table definitions and bulk COPY."""
