"""Find a plan, and write one without losing what staff have drawn."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pgwind.basics.errors import PgwindError, did_you_mean
from pgwind.db.connection import Connection, value


def plan_names(connection: Connection) -> list[str]:
    return [plan for (plan,) in connection.execute("SELECT DISTINCT plan FROM pgwind.plan_zone ORDER BY 1")]


def require_plan(connection: Connection, plan: str) -> None:
    if plan not in (known := plan_names(connection)):
        raise PgwindError(
            f"No zone belongs to a plan named '{plan}'.{did_you_mean(plan, known)} "
            "Draw zones into pgwind.plan_zone, or use `pgwind load plan FILE --name PLAN`."
        )


def plan_credits(connection: Connection, plans: Sequence[str]) -> list[str]:
    query = "SELECT credit FROM pgwind_core.plan_origin WHERE plan = ANY (%s) AND credit <> '' ORDER BY plan"
    return [credit for (credit,) in connection.execute(query, (list(plans),))]


@contextmanager
def writing_plan(
    connection: Connection, plan: str, origin: str, *, replace: bool, credit: str | None = None
) -> Iterator[int]:
    """A transaction in which the plan is empty, for the caller to insert its zones. Yields how many it had.

    Without `replace`, a plan gives way only if the same `origin` wrote it and nobody has edited it since.
    """
    if not plan or plan != plan.strip():
        raise PgwindError(f"'{plan}' cannot name a plan. Give a name that has no space at either end.")
    with connection.transaction():
        # Edits wait, so that none slips in between the test and the deletion. Readers do not.
        connection.execute("LOCK TABLE pgwind.plan_zone IN SHARE ROW EXCLUSIVE MODE")
        digest = value(connection, "SELECT pgwind_core.zones_digest(%s)", (plan,))
        known = connection.execute(
            "SELECT * FROM pgwind_core.plan_origin WHERE plan = %s", (plan,)
        ).fetchone()
        if digest and not replace and (known is None or (known.origin, known.digest) != (origin, digest)):
            if known is None:
                cause = "has zones that were drawn in the database"
            elif known.digest != digest:
                cause = f"was edited after it came from {known.origin}"
            else:
                cause = f"came from {known.origin}"
            raise PgwindError(
                f"Plan '{plan}' {cause}, and was left as it is. Choose another --name, "
                "or give --replace to discard its zones."
            )
        yield connection.execute("DELETE FROM pgwind.plan_zone WHERE plan = %s", (plan,)).rowcount
        connection.execute(
            """INSERT INTO pgwind_core.plan_origin
               VALUES (%(plan)s, %(origin)s, coalesce(pgwind_core.zones_digest(%(plan)s), ''), %(credit)s)
               ON CONFLICT (plan)
               DO UPDATE SET origin = excluded.origin, digest = excluded.digest, credit = excluded.credit""",
            {"plan": plan, "origin": origin, "credit": credit},
        )
