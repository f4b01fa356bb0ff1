"""Alembic's entry point. `pgwind init` passes its open transaction, so an upgrade is all or nothing."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], version_table_schema="pgwind_core")
with context.begin_transaction():
    context.run_migrations()
