"""What registers call their columns and their states of operation."""

from pgwind.etl.table.columns import ANGLE, LENGTH, POWER, Column, key

_METRES = (1e4, 4e7)
COLUMNS = [
    Column("id", ("EinheitMastrNummer", "MaStR-Nr. der Einheit", "source_id", "turbine id", "Kennung", "Nr")),
    Column(
        "lon",
        ("longitude", "Längengrad", "Koordinate: Längengrad (WGS84)", "lng", "long", "Länge"),
        ANGLE,
        plausible=(-180, 180),
    ),
    Column(
        "lat",
        ("latitude", "Breitengrad", "Koordinate: Breitengrad (WGS84)", "Breite"),
        ANGLE,
        plausible=(-90, 90),
    ),
    Column("x", ("x", "easting", "Ostwert", "Rechtswert"), {"m": 1}, plausible=_METRES),
    Column("y", ("y", "northing", "Nordwert", "Hochwert"), {"m": 1}, plausible=_METRES),
    Column("type", ("turbine_type", "Typenbezeichnung", "Anlagentyp", "Typ", "model")),
    Column("manufacturer", ("Hersteller", "Hersteller der Windenergieanlage", "maker")),
    Column(
        "hub_height_m",
        ("hub height", "Nabenhöhe", "Nabenhöhe der Windenergieanlage", "hub_heigh", "hub_height"),
        LENGTH,
        plausible=(1, 400),
    ),
    Column(
        "rotor_diameter_m",
        ("rotor diameter", "Rotordurchmesser", "Rotordurchmesser der Windenergieanlage", "rotor_diam"),
        LENGTH,
        plausible=(0.3, 400),
    ),
    Column(
        "rated_power_kw",
        (
            *("rated power", "Bruttoleistung", "Bruttoleistung der Einheit", "Nennleistung", "Leistung"),
            *("Nettonennleistung", "capacity", "power", "rated_powe"),
        ),
        POWER,
        plausible=(0.1, 30_000),
    ),
    Column("status", ("EinheitBetriebsstatus", "Betriebs-Status")),
    Column(
        "commissioned_on",
        (
            "Inbetriebnahmedatum",
            "Inbetriebnahmedatum der Einheit",
            "Inbetriebnahme",
            "commissioned",
            "Baujahr",
        ),
    ),
    Column(
        "decommissioned_on",
        ("DatumEndgueltigeStilllegung", "Datum der endgültigen Stilllegung", "Stilllegung", "decommissioned"),
    ),
    Column("municipality_key", ("Gemeindeschlüssel", "AGS")),
    Column("energy_source", ("Energieträger",)),
    Column("siting", ("WindAnLandOderAufSee", "Lage der Einheit", "Lage")),
    # Schleswig-Holstein numbers the turbines within each site.
    Column("site_number", ("BST_NR",)),
    Column("number_at_site", ("ANL_NR",)),
]

_STATUS_WORDS = {
    "operating": ("In Betrieb", "35", "in operation", "operational", "active", "Bestand"),
    "approved": ("vor Inbetriebnahme", "genehmigt", "im Bau", "permitted", "under construction"),
    "planned": ("In Planung", "31", "im Gen.Verf.", "im Genehmigungsverfahren", "geplant", "beantragt"),
    "shut-down": ("Vorübergehend stillgelegt", "37"),
    "decommissioned": ("Endgültig stillgelegt", "Dauerhaft stillgelegt", "38", "stillgelegt", "abgebaut"),
    "unknown": ("unbekannt",),
}
STATUS = {key(word): status for status, words in _STATUS_WORDS.items() for word in (status, *words)}
WIND = ("wind", "2497")
OFFSHORE = ("aufsee", "offshore")
OFFSHORE_CODE = "889"

MASTR_CREDIT = "Marktstammdatenregister, Bundesnetzagentur (dl-de/by-2-0)"
SCHLESWIG_HOLSTEIN_CREDIT = "Landesamt für Umwelt Schleswig-Holstein (dl-de/by-2-0)"
