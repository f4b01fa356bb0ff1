"""Small synthetic files in the formats of WAsP and the turbine registers."""

import numpy as np

CURVE = [(3, 0), (4, 90), (5, 210), (6, 380), (8, 900), (10, 1600), (12, 2000), (14, 2000), (25, 2000)]
ROTOR_DIAMETER_M = 90


def curve_csv(header="wind_speed_ms,power_kw", speed=1, power=1, points=CURVE):
    return "\n".join([header, *(f"{v * speed:g},{p * power:g}" for v, p in points)]) + "\n"


def wtg(densities=(1.225,)):
    def table(density):
        points = "".join(
            f'<DataPoint WindSpeed="{v}" PowerOutput="{p * density / 1.225e-3}" ThrustCoEfficient="0.8"/>\n'
            for v, p in CURVE
        )
        return (
            f'<PerformanceTable AirDensity="{density}" MaximumNoiseLevel="104.5">'
            f'<StartStopStrategy LowSpeedCutIn="3" HighSpeedCutOut="22"/><DataTable>{points}</DataTable>'
            "</PerformanceTable>"
        )

    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<WindTurbineGenerator ManufacturerName="Südwind" RotorDiameter="{ROTOR_DIAMETER_M}">'
        f"<SuggestedHeights><Height>80</Height></SuggestedHeights>{''.join(map(table, densities))}"
        "</WindTurbineGenerator>"
    )


def tab(a=(6, 8), k=(2, 2.5), layout="2 1.0 0.0"):
    """Two sectors of 40 and 60 % whose bins follow Weibull distributions."""
    shares = -np.diff(np.exp(-((np.arange(26)[:, None] / np.array(a)) ** np.array(k))), axis=0) * 1000
    bins = [f"{edge} {first:.2f} {second:.2f}" for edge, (first, second) in enumerate(shares, 1)]
    return "\n".join(["Mast Süd", "50.8 6.1 80", layout, "40 60", *bins]) + "\n"


LIB = """Atlas <coordinates>6.1,50.8,0.0</coordinates>
2 2 2
0.03 0.1
50 100
40 60
5.5 6.5
1.9 2.1
6.5 7.5
2.0 2.2
45 55
5.0 6.0
1.8 2.0
6.0
7.0
1.9 2.1
"""

UNIT = {
    "EinheitMastrNummer": "SEE900000000001",
    "Laengengrad": "6.125",
    "Breitengrad": "50.875",
    "Bruttoleistung": "3050.000",
    "Nabenhoehe": "149",
    "Rotordurchmesser": "101",
    "Typenbezeichnung": "E-101",
    "Hersteller": "1586",
    "EinheitBetriebsstatus": "35",
    "WindAnLandOderAufSee": "888",
    "Inbetriebnahmedatum": "2015-03-04",
}


def mastr_xml(records, root="EinheitenWind", record="EinheitWind"):
    body = "".join(
        f"<{record}>{''.join(f'<{name}>{text}</{name}>' for name, text in fields.items())}</{record}>"
        for fields in records
    )
    return f'<?xml version="1.0" encoding="utf-16"?><{root}>{body}</{root}>'


WEB_EXPORT = (
    '"MaStR-Nr. der Einheit";"Betriebs-Status";"Energieträger";"Bruttoleistung der Einheit";'
    '"Inbetriebnahmedatum der Einheit";"Koordinate: Breitengrad (WGS84)";"Koordinate: Längengrad (WGS84)";'
    '"Nabenhöhe der Windenergieanlage";"Rotordurchmesser der Windenergieanlage";"Typenbezeichnung";'
    '"Hersteller der Windenergieanlage";"Lage der Einheit"\n'
    '"SEE900000000001";"In Betrieb";"Wind";"3050";"4.3.2015";"50,875";"6,125";"149";"101";"E-101";"Enercon";'
    '"Windkraft an Land"\n'
)
