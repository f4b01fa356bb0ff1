"""Commands for the database itself."""

from typing import Annotated

import typer

from pgwind.cli.common import AsJson, options, print_json, print_table

commands = typer.Typer()
db = typer.Typer(help="Manage the private cluster.", no_args_is_help=True)
commands.add_typer(db, name="db")


@commands.command()
def init(
    srid: Annotated[
        int | None, typer.Option(help="CRS of a new database, in metres.  [default: 25832]")
    ] = None,
) -> None:
    """Create or upgrade the schema. Safe to repeat."""
    from pgwind import install
    from pgwind.db.connection import find_database

    database = find_database(options.db)
    print(f"The schema in {database.url} is up to date, with SRID {install.init(database, srid)}.")


@commands.command()
def doctor(as_json: AsJson = False) -> None:
    """Check the server, the schema and the data."""
    from pgwind.doctor import examine
    from pgwind.errors import PgwindError

    findings = examine(options.db)
    if as_json:
        print_json(findings)
    else:
        print_table(("Check", "Status", "Detail"), ((f.check, f.status, f.detail) for f in findings))
    if failed := [f"{finding.check}: {finding.detail}" for finding in findings if finding.status == "failed"]:
        raise PgwindError(" ".join(failed))


@db.command()
def start() -> None:
    """Start the private cluster, creating it the first time."""
    from pgwind.db.cluster import Cluster

    cluster = Cluster.at_home()
    cluster.start()
    print(f"Running: {cluster.url()}")


@db.command()
def stop() -> None:
    """Stop the private cluster. Its data stays."""
    from pgwind.db.cluster import Cluster

    print("Stopped." if Cluster.at_home().stop() else "It was not running.")


@db.command()
def status(as_json: AsJson = False) -> None:
    """Say whether the private cluster runs, and how to reach it."""
    from pgwind.db.cluster import Cluster

    cluster = Cluster.at_home()
    state = {"status": "running" if cluster.is_running() else "stopped", "folder": str(cluster.folder)}
    if state["status"] == "running":
        state |= {
            "url": cluster.url(),
            "loopback": f"127.0.0.1:{cluster.port()}",
            "password_file": str(cluster.password_file),
        }
    if as_json:
        print_json(state)
        return
    for key, text in state.items():
        print(f"{key.replace('_', ' ').capitalize() + ':':<15}{text}")


@db.command()
def url() -> None:
    """Print the URL of the database in use, for psql and other tools. It holds no password."""
    from pgwind.db.connection import find_database

    print(find_database(options.db).url)
