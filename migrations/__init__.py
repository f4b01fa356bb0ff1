"""Alembic migrations: they own tables and indexes."""
