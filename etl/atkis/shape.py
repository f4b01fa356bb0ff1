"""The AdV shape profile, and copies of its layers in other vector formats."""

from collections.abc import Sequence
from pathlib import Path

from pgwind.errors import PgwindError
from pgwind.etl.archives import names_within
from pgwind.etl.atkis.objects import AtkisWriter
from pgwind.etl.features import Label
from pgwind.etl.vector_layers import find_layers
from pgwind.etl.vector_reader import include_cut_away, read_batches


def is_shape_profile(path: Path) -> bool:
    return any(name.lower().endswith((".shp", ".gpkg", ".gdbtable")) for name in names_within(path))


def read_shape_profile(atkis: AtkisWriter, paths: Sequence[Path], crs: str | None) -> None:
    writer, ended = atkis.writer, Label({})
    for path in paths:
        layers = find_layers(path)
        if not any(layer.field("OBJART") for layer in layers):
            raise PgwindError(
                f"{path} is not ATKIS: no layer has the field OBJART. Give the shape profile or NAS, "
                "or load the layer with `pgwind load vector --class`."
            )
        for layer in layers:
            if not layer.field("OBJART"):
                if not layer.name.lower().endswith("_b"):
                    writer.load.note(f"{layer} was left out: it has no field OBJART.")
                continue
            atkis.layer_names.add(layer.name.lower()[-7:])
            include_cut_away(writer, layer, crs)
            wanted = [name for name in layer.fields if name.upper() in {"OBJID", "ENDE", *atkis.fields}]
            for batch in read_batches(writer.load, layer, crs, writer.area, wanted):
                records = [{name.upper(): str(item) for name, item in each.items()} for each in batch.records]
                ids = [record.get("OBJID", fid) for record, fid in zip(records, batch.fids, strict=True)]
                labels = [ended if _has_ended(record) else atkis.label(record) for record in records]
                atkis.write(batch.geometries, ids, labels, batch.projection, batch.is_repaired)


def _has_ended(record: dict[str, str]) -> bool:
    """Whether ENDE holds a real date, and not a placeholder such as 9999-12-31."""
    return record.get("ENDE", "").startswith("20")
