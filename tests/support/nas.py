"""Small NAS documents. Coordinates are metres from (X0, Y0)."""

from support.rows import X0, Y0

_NAMESPACES = (
    'xmlns="http://www.adv-online.de/namespaces/adv/gid/{version}" xmlns:gml="http://www.opengis.net/gml/3.2" '
    'xmlns:xlink="http://www.w3.org/1999/xlink" xmlns:wfs="http://www.opengis.net/wfs/2.0"'
)


def positions(*points):
    return "<gml:posList>" + " ".join(f"{x + X0} {y + Y0}" for x, y in points) + "</gml:posList>"


def curve(*points, segment="LineStringSegment"):
    return f"<gml:Curve><gml:segments><gml:{segment}>{positions(*points)}</gml:{segment}></gml:segments></gml:Curve>"


def members(curves):
    return "".join(f"<gml:curveMember>{each}</gml:curveMember>" for each in curves)


def surface(*outline, hole=None):
    rings = f"<gml:exterior><gml:Ring>{members(outline)}</gml:Ring></gml:exterior>"
    rings += f"<gml:interior><gml:Ring>{members([hole])}</gml:Ring></gml:interior>" if hole else ""
    return (
        f"<gml:Surface><gml:patches><gml:PolygonPatch>{rings}</gml:PolygonPatch></gml:patches></gml:Surface>"
    )


def square(x, y, size):
    return curve((x, y), (x + size, y), (x + size, y + size), (x, y + size), (x, y))


def point(x, y):
    return f"<gml:Point><gml:pos>{x + X0} {y + Y0}</gml:pos></gml:Point>"


def item(kind, gml_id, geometry=None, parent=None, **fields):
    body = f"<position>{geometry}</position>" if geometry else ""
    body += f'<istTeilVon xlink:href="urn:adv:oid:{parent}"/>' if parent else ""
    for name, values in fields.items():
        body += "".join(f"<{name}>{v}</{name}>" for v in (values if isinstance(values, list) else [values]))
    return f'<AX_{kind} gml:id="{gml_id}">{body}</AX_{kind}>'


def document(items, wrapper="extract", version="6.0", crs="urn:adv:crs:ETRS89_UTM32", extra=""):
    header = (
        f'<koordinatenangaben><AA_Koordinatenreferenzsystemangaben><crs xlink:href="{crs}"/>'
        "<standard>true</standard></AA_Koordinatenreferenzsystemangaben></koordinatenangaben>"
        if crs
        else ""
    )
    if wrapper == "extract":
        root = "AX_Bestandsdatenauszug"
        body = "\n".join(f"<gml:featureMember>{each}</gml:featureMember>" for each in items)
        body = f"{header}<enthaelt><wfs:FeatureCollection>{body}</wfs:FeatureCollection></enthaelt>"
    elif wrapper == "nba":
        root = "AX_NutzerbezogeneBestandsdatenaktualisierung_NBA"
        body = f"<wfs:Transaction><wfs:Insert>{''.join(items)}</wfs:Insert>{extra}</wfs:Transaction>"
        body = f"<geaenderteObjekte>{body}</geaenderteObjekte>{header}"
    else:
        root = "wfs:FeatureCollection"
        body = '<wfs:boundedBy><gml:Envelope srsName="urn:ogc:def:crs:EPSG::25832"/></wfs:boundedBy>'
        body += "".join(f"<wfs:member>{each}</wfs:member>" for each in items)
    return f"<{root} {_NAMESPACES.format(version=version)}>{body}</{root}>".encode()
