import numpy as np
import psycopg
import pytest

from pgwind.db.connection import value
from pgwind.model.cost.eeg import correction_factor

PUBLISHED = {
    "2017": [1.29, 1.29, 1.29, 1.115, 0.976, 0.79],
    "2021": [1.35, 1.35, 1.32, 1.115, 0.976, 0.79],
    "2023": [1.42, 1.42, 1.355, 1.115, 0.976, 0.79],
    "2023-south": [1.55, 1.485, 1.355, 1.115, 0.976, 0.79],
}


def test_sql_and_python_give_the_statutory_factors(connection):
    query = """SELECT array_agg(pgwind.eeg_correction_factor(q, %s) ORDER BY n)
               FROM unnest(%s::float8[]) WITH ORDINALITY AS given (q, n)"""
    dense = np.arange(-5, 200, 0.7).tolist()
    for version, factors in PUBLISHED.items():
        assert value(connection, query, (version, [45, 55, 65, 85, 104, 160])) == factors
        assert value(connection, query, (version, dense)) == pytest.approx(correction_factor(dense, version))


def test_the_function_takes_any_number_and_refuses_an_unknown_version(connection):
    for number in ("85", "85.0", "85::real", "85::bigint", "'85'"):
        assert value(connection, f"SELECT pgwind.eeg_correction_factor({number}, '2017')") == 1.115
    for unknown in ("NULL", "'NaN'"):
        assert value(connection, f"SELECT pgwind.eeg_correction_factor({unknown}, '2017')") is None
    with pytest.raises(psycopg.Error, match="no EEG version '2014'"):
        connection.execute("SELECT pgwind.eeg_correction_factor(85, '2014')")
