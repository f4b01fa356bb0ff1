from pgwind.db.connection import one
from pgwind.install import init


def test_the_catalogue_holds_real_types_in_kilowatts(connection):
    row = one(connection, "SELECT * FROM pgwind.turbine_type WHERE name = 'E-101/3050'")
    assert (row.manufacturer, row.rated_power_kw, row.rotor_diameter_m) == ("Enercon", 3050, 101)
    assert row.hub_heights_m == [99, 124, 135, 149]
    assert row.power_kw[row.wind_speed_ms.index(8)] == 1549
    assert (row.cut_out_ms, row.thrust_coefficient, row.dataset) == (25, None, None)


def test_hub_heights_with_a_decimal_comma_stay_whole(connection):
    row = one(connection, "SELECT * FROM pgwind.turbine_type WHERE name = 'MM92/2050'")
    assert row.hub_heights_m == [68.5, 80, 100]


def test_only_an_incomplete_curve_is_continued(connection):
    rows = {row.name: row for row in connection.execute("SELECT * FROM pgwind.turbine_type")}
    assert (rows["V90/2000"].wind_speed_ms[-1], rows["V90/2000"].power_kw[-1]) == (25, 2000)
    assert rows["N117/2400"].wind_speed_ms[-1] == rows["N117/2400"].cut_out_ms == 20


def test_init_again_changes_no_type(database, connection):
    query = "SELECT * FROM pgwind_core.turbine_type ORDER BY id"
    before = connection.execute(query).fetchall()
    init(database)
    assert len(before) >= 67
    assert connection.execute(query).fetchall() == before


def test_impossible_curves_say_so(connection):
    rows = connection.execute("SELECT name FROM pgwind.turbine_type WHERE source LIKE '%Betz%'")
    assert {row.name for row in rows} == {"E-101/3050", "S152/6330", "V164/8000"}
